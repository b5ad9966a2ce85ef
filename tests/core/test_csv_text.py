import csv
import io
from datetime import date

import pyarrow as pa
import pytest

from indexmill.core.csv_text import write_csv


@pytest.mark.parametrize("repeats", [1, 7000])
def test_no_text_can_start_a_row_or_a_formula_in_a_short_table_or_a_long_one(repeats):
    columns = {"date": [date(2024, 1, 2), None, date(2024, 1, 3)], "text": ["a\r=1+1", "=1+1", None]}
    file = io.StringIO(newline="")
    write_csv(pa.table({name: values * repeats for name, values in columns.items()}), file)
    file.seek(0)
    expected = [["2024-01-02", "a\r=1+1"], ["", "'=1+1"], ["2024-01-03", ""]]
    assert list(csv.reader(file)) == [["date", "text"], *expected * repeats]

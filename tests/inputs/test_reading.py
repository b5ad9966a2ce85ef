import csv
import errno
import gzip
import io
import re
import struct
import zipfile
from contextlib import suppress
from datetime import date

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexmill.core.errors import InvalidInput
from indexmill.inputs import limits, sorting, text_files, unpacking
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.reading import read_rows
from indexmill.inputs.specs import Spec
from indexmill.store.input_tables import DATE, NUMBER, InputTable

HEADER = "date,bond_id,bid\n"
BOND = (
    "bond_id,issuer,issuer_type,country,currency,coupon_type,coupon,frequency,day_count,"
    "accrual_start,first_settlement,maturity,features\n"
    "A,Crédit Agricole,Quasi-Sovereign,fr,eur,FIXED,4 1/4,S/A,Actual/Actual (ICMA),"
    "2020-01-15,2020-01-17,2030-01-15,\n"
)


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def parquet(rows):
    out = io.BytesIO()
    pq.write_table(pa.Table.from_pylist([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]), out)
    return out.getvalue()


def zipped(content, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(zipfile.ZipInfo("../prices.csv"), content, method)
    return out.getvalue()


def timeless(book):
    """The same bytes whenever it is made."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as made, zipfile.ZipFile(out, "w") as archive:
        for name in made.namelist():
            content = re.sub(rb"20\d\d-\d\d-\d\dT[\d:]+Z", b"2024-01-31T00:00:00Z", made.read(name))
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("99-16", 99.5),
        ("99-16+", 99.515625),
        ("99-162", 99.5078125),
        ("99'08", 99.25),
        ("99-16¼", 99.5078125),
        ("99 5/8", 99.625),
        ("$1,099.50", 1099.5),
        ("1.099,50 €", 1099.5),
        ("1'099.50", 1099.5),
        ("99.5%", 99.5),
        ("9.95E+01", 99.5),
        ('=""99.5""', 99.5),
        ("(1.5)", -1.5),
    ],
)
def test_spellings_of_a_price(read, text, price):
    assert read("prices.csv", f'{HEADER}2024-01-31,A,"{text}"\n')["bid"] == [price]


@pytest.mark.parametrize(
    "text",
    [
        "20240131",
        "45322",
        "31-Jan-24",
        "Jan 31st, 2024",
        "31.01.2024",
        "1/31/2024 4:00 PM",
        "2024/1/31",
        "31JAN2024",
    ],
)
def test_spellings_of_a_date(read, text):
    assert read("prices.csv", f'{HEADER}"{text}",A,1\n')["date"] == [date(2024, 1, 31)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024,A,99\n", "--date-format"),
        ("13/02/2024,A,99\n02/14/2024,A,99\n", "line 3, column date"),
        ('2024-01-31,A,"1,234"\n', "--decimal"),
        ('2024-01-31,A,99.5\n2024-01-31,B,"99,5"\n', "line 3, column bid"),
        ("2024-01-31,9.12828E+28,99\n", "turned into a number"),
        ("2024-01-31,A,99\n\n2024-01-31,A,98\n", "line 4, column bid: 98.0 conflicts with 99.0 on line 2"),
        ('2024-01-31,"A\nB",99\n2024-02-30,A,99\n', "line 4, column date"),
        ("2024-01-31,A,99,5\n", "line 2: the row has 4 cells"),
        ("2024-01-31,A,99\n2024-02-0", "line 3: the row has 1 cells"),
        ('2024-01-31,A,"99"5\n', "quotation mark"),
        ("2024-01-31,A,99-32\n", "not a number"),
        ("2024-01-31,A,1e999\n", "not finite"),
        ("2024-01-31,A,#REF!\n", "not a number"),
        ("2024-01-31,,99\n", "column bond_id: a value is needed"),
    ],
)
def test_doubt_and_damage_are_refused(refusal, rows, message):
    assert message in refusal("prices.csv", HEADER + rows)


def test_a_point_among_semicolons_needs_settling(read, refusal):
    text = "bond_id;date;amount\nA;2024-01-31;500.000\n"
    assert "--decimal" in refusal("amounts.csv", text)
    assert read("amounts.csv", text, decimal="comma")["amount"] == [500_000]


def test_a_late_row_settles_early_ones_across_blocks(read, refusal, monkeypatch):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(sorting, "ROWS_IN_MEMORY", 1_000)
    text = (
        "date,series,value\n"
        + "".join(f'01/02/2024,"B\n{i}",1.500\n' for i in range(6_000))
        + '13/01/2024,Z,"99,5"\n'
    )
    rows = read("series.csv", text)
    assert rows["date"] == [date(2024, 1, 13)] + [date(2024, 2, 1)] * 6_000
    assert rows["value"] == [99.5] + [1500] * 6_000
    assert rows["line"][0] == 12_002
    assert "conflicts" in refusal("series.csv", text + "01/02/2024,B 7,2\n")


def test_bond_terms_take_their_stored_spelling(read):
    rows = read("terms.csv", BOND.encode("cp1252"))
    expected = {
        "issuer": "Crédit Agricole",
        "issuer_type": "quasi_sovereign",
        "country": "FR",
        "currency": "EUR",
        "coupon": 4.25,
        "frequency": 2,
        "day_count": "ACT/ACT",
        "known_on": date(2020, 1, 17),
        "features": [],
        "business_day_rule": "unadjusted",
    }
    assert {name: rows[name][0] for name in expected} == expected


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("2030", "2019", "maturity"),
        ("FIXED", "linker", "base_cpi"),
        ("ICMA", "AFB", "day_count"),
        ("S/A", "1.2", "frequency"),
    ],
)
def test_impossible_terms_are_refused(refusal, old, new, column):
    assert f"line 2, column {column}" in refusal("bonds.csv", BOND.replace(old, new))


def test_ratings_lose_their_marks_and_keep_their_scale(read, refusal):
    pairs = ["Moody's,Baa3 *-", "S&P,BBB-u", "FITCH,AA+sf", "moodys,(P)AAA", "fitch,WD"]
    text = "entity,date,agency,rating\n" + "".join(
        f"E{i},2024-01-31,{pair}\n" for i, pair in enumerate(pairs)
    )
    assert read("ratings.csv", text)["rating"] == ["Baa3", "BBB-", "AA+", "Aaa", "WR"]
    assert "scale of moodys" in refusal("ratings.csv", text + "F,2024-01-31,moodys,BBB\n")


def test_other_code_pages_are_not_guessed(read, refusal):
    content = BOND.replace("Crédit Agricole", "Газпром").encode("cp1251")
    assert "--encoding" in refusal("bonds.csv", content)
    assert read("bonds.csv", content, encoding="cp1251")["issuer"] == ["Газпром"]
    assert "mixes UTF-8" in refusal("bonds.csv", BOND.encode().replace(b"Agricole", b"Agric\xf4le"))


def test_cpi_is_known_on_the_twentieth_of_the_next_month(read):
    rows = read("cpi.csv", "series,month,value\nX,2023-12,100\n")
    assert (rows["month"], rows["known_on"]) == ([date(2023, 12, 1)], [date(2024, 1, 20)])


def test_a_wide_sheet_mixes_stored_numbers_and_text(read):
    sheet = [["Dates", "A Govt", "B Govt"], [date(2024, 1, 31), 1.234, "99,5"], [45323, "#N/A N/A", 98]]
    rows = read("PRICE_X.xlsx", workbook(sheet))
    assert (rows["bond_id"], rows["bid"], rows["line"]) == (["A", "B", "B"], [1.234, 99.5, 98], [2, 2, 3])


def test_two_sheets_of_data_need_a_choice(read, refusal):
    book = workbook(*([["date", "bond_id", "bid"], ["2024-01-31", "A", bid]] for bid in (1, 2)))
    assert "--sheet" in refusal("prices.xlsx", book)
    assert read("prices.xlsx", book, sheet="Sheet2")["bid"] == [2]


def test_a_table_that_is_not_stored(write):
    spec = Spec(InputTable("levels", {"date": DATE, "level": NUMBER}, ("date",), "date"))
    rows = read_rows(
        write("x.csv", "Date;Close\n31.01.2024;100,5\n"), spec, Mapping(columns={"level": "Close"})
    )
    assert rows.to_pylist() == [{"date": date(2024, 1, 31), "level": 100.5, "line": 2}]


def test_limits(refusal, monkeypatch):
    assert "a line's length" in refusal("prices.csv", HEADER + "9" * (limits.LINE_BYTES + 1))
    assert "cells in a sheet" in refusal("prices.xlsx", workbook([{"XFD": 1}, *[[1]] * 2_000]))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000)
    for pack in (gzip.compress, zipped):
        assert "unpacked size" in refusal("prices.gz", pack(b"\n" * 1_001))
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    assert "the size in bytes" in refusal("prices.csv", HEADER)


QUOTES = st.dictionaries(
    st.tuples(
        st.dates(date(1980, 1, 1), date(2060, 1, 1)), st.sampled_from(["912828E23", "037833100", "Bé;1"])
    ),
    st.integers(1, 30_000_000).map(lambda n: n / 10_000),
    max_size=6,
)


@settings(max_examples=100)
@given(quotes=QUOTES, data=st.data())
def test_any_form_reads_back_the_same(tmp_path_factory, quotes, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    quotes[date(2024, 1, 31), "Z"] = 99.5
    expected = sorted((*key, bid) for key, bid in quotes.items())
    header = pick(["date", "bond_id", "bid"], [" DATE", "Bond ID ", "Bid"])
    form = pick("text", "text", "text", workbook, parquet)
    if form == "text":
        day_form = pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d")
        number_form, marks = (
            pick("{:.4f}", "{:,.4f}", "€{:,.4f}"),
            str.maketrans(",.", pick(",.", ".,", " ,")),
        )
        id_form = pick("{}", '="{}"', " {} ")
        rows = [
            [d.strftime(day_form), id_form.format(b), number_form.format(p).translate(marks)]
            for d, b, p in expected
        ]
        rows = [*pick([], [["Closing prices"], []]), header, *rows, *pick([], [[], ["Source: a vendor"]])]
        text = io.StringIO()
        csv.writer(text, delimiter=pick(*",;\t|"), lineterminator=pick("\n", "\r\n", "\r")).writerows(rows)
        content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    else:
        content = form([header, *expected])
    path = tmp_path_factory.getbasetemp() / "export.dat"
    path.write_bytes(pick(bytes, gzip.compress, zipped)(content))
    assert [(row["date"], row["bond_id"], row["bid"]) for row in read_rows(path).to_pylist()] == expected


def in_32nds(eighths):
    whole, rest = divmod(eighths, 256)
    return f"{whole}-{rest // 8:02}" + {0: "", 4: "+"}.get(rest % 8, str(rest % 8))


@given(
    quotes=st.dictionaries(
        st.tuples(st.dates(date(1980, 1, 1), date(2060, 1, 1)), st.sampled_from(["912828E23", "037833100"])),
        st.integers(1, 200 * 256),
        min_size=1,
        max_size=6,
    ),
    price_form=st.sampled_from([in_32nds, lambda n: f"{n / 256:.8f}%", lambda n: f"${n / 256:.8f}"]),
    day_form=st.sampled_from([str, lambda day: (day - date(1899, 12, 30)).days]),
    nothing=st.sampled_from(["", "N/A", "#N/A N/A", "."]),
    save=st.sampled_from(
        [workbook, lambda rows: "".join(";".join(map(str, r)) + "\n" for r in rows).encode()]
    ),
)
def test_a_wide_table_reads_back_the_same(tmp_path_factory, quotes, price_form, day_form, nothing, save):
    days, bonds = (sorted(set(part)) for part in zip(*quotes, strict=True))
    rows = [
        [
            day_form(day),
            *(price_form(quotes[day, bond]) if (day, bond) in quotes else nothing for bond in bonds),
        ]
        for day in days
    ]
    path = tmp_path_factory.getbasetemp() / "prices.dat"
    path.write_bytes(save([["Date", *bonds], *rows]))
    read_back = {(row["date"], row["bond_id"]): row["bid"] for row in read_rows(path).to_pylist()}
    assert read_back == {key: eighths / 256 for key, eighths in quotes.items()}


TABLE = [["date", "bond_id", "bid"], [date(2024, 1, 31), "A", 99.5]]
SOUND = [
    b"",
    BOND.encode(),
    timeless(workbook(TABLE)),
    parquet(TABLE),
    zipped(BOND),
    gzip.compress(BOND.encode(), mtime=0),
]


@settings(max_examples=150)
@given(st.sampled_from(SOUND), st.floats(0, 1), st.binary(max_size=20) | st.text(max_size=9).map(str.encode))
def test_arbitrary_bytes_never_give_a_traceback(tmp_path_factory, sound, place, noise):
    at = int(place * len(sound))
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(sound[:at] + noise + sound[at + len(noise) :])
    with suppress(InvalidInput):
        assert "line" in read_rows(path).column_names


QUOTE = HEADER + "2024-01-31,A,99.5\n"


@pytest.mark.parametrize(
    "sound",
    [
        zipped(QUOTE),
        zipped(QUOTE, zipfile.ZIP_BZIP2),
        zipped(QUOTE, zipfile.ZIP_LZMA),
        gzip.compress(QUOTE.encode(), mtime=0),
        timeless(workbook(TABLE)),
    ],
    ids=["deflate", "bzip2", "lzma", "gzip", "xlsx"],
)
def test_an_archive_with_one_wrong_byte_is_refused_by_name_or_gives_the_same_rows(tmp_path, sound):
    path, refused = tmp_path / "damaged.dat", 0
    # A small archive whole, and the end of a workbook's list of members.
    for at in range(len(sound))[-200:]:
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :])
        try:
            assert read_rows(path)["bid"].to_pylist() == [99.5]
        except InvalidInput as refusal:
            assert "damaged.dat" in str(refusal)
            refused += 1
    assert refused


def test_a_full_disk_is_not_blamed_on_the_archive(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(unpacking, "_copy", full)
    (path := tmp_path / "prices.zip").write_bytes(zipped(QUOTE))
    with pytest.raises(OSError, match="No space"):
        read_rows(path)


def test_a_parquet_files_own_checksums_are_verified(tmp_path):
    path, rows = tmp_path / "prices.parquet", pq.read_table(io.BytesIO(parquet(TABLE)))
    pq.write_table(rows, path, compression="none", write_statistics=False, write_page_checksum=True)
    assert read_rows(path)["bid"].to_pylist() == [99.5]
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", 99.5), struct.pack("<d", 99.75)))
    with pytest.raises(InvalidInput, match=r"prices\.parquet.*checksum"):
        read_rows(path)

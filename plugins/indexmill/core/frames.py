"""The passage from Arrow tables to pandas, and back."""

import pandas as pd
import pyarrow as pa


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Dates become datetime64, and text is never categorical."""
    plain = [f.with_type(f.type.value_type) if pa.types.is_dictionary(f.type) else f for f in table.schema]
    return table.cast(pa.schema(plain)).to_pandas(date_as_object=False)


def as_table(rows: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    """Exactly the schema's columns. NaN becomes null, and so does a column that `rows` lacks."""
    columns = [
        pa.array(rows[name], from_pandas=True).cast(kind)
        if name in rows and rows[name].notna().any()
        else pa.nulls(len(rows), kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.table(columns, schema=schema)


def numbers(names: str) -> dict[str, pa.DataType]:
    """Part of a schema, from names with spaces between."""
    return dict.fromkeys(names.split(), pa.float64())

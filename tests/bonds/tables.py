"""Small input tables, written as Python rows."""

from datetime import date

import pyarrow as pa

from indexmill.bonds.book import BondBook
from indexmill.calendars import Calendars
from indexmill.store.input_tables import INPUT_TABLES

CALENDARS = Calendars()
PLAIN = {"bond_id": "B", "currency": "USD", "coupon_type": "fixed", "frequency": 2, "day_count": "ACT/ACT"}


def table(name, rows):
    columns = INPUT_TABLES[name].columns

    def typed(column, value):
        return (
            date.fromisoformat(value) if columns[column] == pa.date32() and isinstance(value, str) else value
        )

    rows = [{column: typed(column, value) for column, value in row.items()} for row in rows]
    return pa.Table.from_pylist(rows, pa.schema(columns))


def read_table(name, path):
    from pyarrow import csv

    columns = INPUT_TABLES[name].columns
    options = csv.ConvertOptions(column_types={**columns, "features": pa.string()}, strings_can_be_null=True)
    return pa.Table.from_pylist(csv.read_csv(path, convert_options=options).to_pylist(), pa.schema(columns))


def one_bond(coupon_rates=None, series=None, *, events=(), calls=(), cpi=None, **terms):
    """`events` are (date, event, price, factor?, known_on?), and `calls` are (date, price, known_on?)."""

    def dated(name, columns, rows):
        given = (dict(zip(columns, row, strict=False)) for row in rows)
        return table(name, [{"bond_id": "B", "known_on": "1990-01-01"} | row for row in given])

    return BondBook(
        table("bonds", [PLAIN | terms]),
        CALENDARS,
        coupon_rates,
        series,
        events=dated("events", ("date", "event", "price", "factor", "known_on"), events),
        call_schedule=dated("call_schedule", ("date", "price", "known_on"), calls),
        cpi=cpi,
    )


def steps(*rates):
    """The `coupon_rates` of bond B, from (date, rate)."""
    return table("coupon_rates", [{"bond_id": "B", "date": day, "rate": rate} for day, rate in rates])


def at_clean_price(book, day, price, **options):
    return book.analytics_from_dirty_price(0, day, price + book.accrued(0, day), **options)

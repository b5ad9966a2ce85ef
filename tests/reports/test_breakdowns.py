from datetime import date

from indexmill.reports.composition import _breakdowns


def test_weights_are_shown_by_currency_rating_and_each_attribute():
    columns = ("weight", "currency", "rating_value", "industry", "score")
    rows = [(0.5, "EUR", 10, "Banks", 0.0), (0.25, "USD", 8, "Banks", 7.5), (0.125, "USD", 4, None, 7.5)]
    held = [dict(zip(columns, row, strict=True)) for row in [*rows, (0.125, "EUR", None, "Energy", 7.5)]]
    assert _breakdowns(held, date(2024, 1, 31), ["industry", "score"]) == {
        "currency": [("EUR", 0.625), ("USD", 0.375)],
        "industry": [("Banks", 0.75), ("Not given", 0.125), ("Energy", 0.125)],
        "score": [("0", 0.5), ("7.5", 0.5)],
        "rating": [("AA", 0.125), ("BBB", 0.75), ("Not given", 0.125)],
    }

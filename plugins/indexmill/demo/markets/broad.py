"""Synthetic exchange rates and attributes, which make one broad index of the other markets' bonds."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.demo.market import DemoMarket, seeded_market

_MARKETS = ("covered", "floaters", "general", "linkers")
# Euros for one unit, and how far its interest rate is above the euro's.
_CURRENCIES = {"USD": (0.92, 0.017), "GBP": (1.16, 0.014)}
_INDUSTRIES = ("Energy", "Industrials", "Technology", "Utilities")


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    target = Calendars()["target"]
    days = target.open_days(first, last)
    rates: dict[str, np.ndarray] = {}
    for currency, (start, rate_gap) in _CURRENCIES.items():
        spot = start * np.exp(np.cumsum(rng.normal(0, 0.004, len(days))))
        rates |= {f"FX_{currency}EUR": spot, f"FX_{currency}EUR_1M": spot * (1 - rate_gap / 12)}

    bonds = pd.concat(seeded_market(name, first, last).tables["bonds"] for name in _MARKETS)
    issuers = bonds.drop_duplicates("issuer")
    industry = np.select(
        [issuers.issuer_type == "sovereign", issuers.features == "covered"],
        ["Government", "Banks"],
        rng.choice(_INDUSTRIES, len(issuers)),
    )
    score = np.where(industry == "Government", 7, rng.uniform(3, 9, len(issuers)))
    known = pd.DataFrame({"entity": issuers.issuer.to_numpy(), "date": first})
    attributes = [
        known.assign(field="industry", value=industry),
        known.assign(field="esg_score", value=score.round(1)),
        known.assign(
            field="esg_score",
            date=first + timedelta(days=380),
            value=(score + rng.normal(0, 0.7, len(issuers))).round(1),
        ),
    ]
    rulebook = {
        "id": "demo_broad",
        "family": "general",
        "name": "Broad market in three currencies, screened and capped (synthetic)",
        "base_date": target.last_open_day_of_month(first).item(),
        "base_value": 100,
        "calendar": "target",
        "currency": "EUR",
        "attributes": {"industry": "text", "esg_score": "number"},
        "selection": {
            "currencies": ["EUR", *_CURRENCIES],
            "coupon_types": ["fixed", "floating", "inflation_linked"],
            "admits_sinkers": True,
            "filters": {"features": {"none_of": ["convertible"]}, "esg_score": {"min": 4.5}},
            "min_amount": {"EUR": 500_000_000, "USD": 500_000_000, "GBP": 250_000_000},
            "worst_rating_notch": 10,
            "rating_method": "middle",
            "rating_of": "bond_or_issuer",
            "to_stay": {"filters": {"esg_score": {"min": 4}}},
        },
        "caps": {"issuer_percent": 15, "groups": {"country": 25, "industry": 40}},
        "sub_indices": {"by": ["currency", "industry"], "maturity_bounds": [1, 5, 10]},
        "hedge": {"ratio_percent": 100},
        "verification": {"peers": ["currency", "issuer_type", "coupon_type"]},
        "changes": [
            {
                "effective": date(last.year, last.month, 1),
                "reason": "Investors asked for a projected list every day.",
                "settings": {"schedule": {"projected": True}},
            }
        ],
    }
    series = pd.DataFrame(rates).round(6).assign(date=days).melt("date", var_name="series")
    return DemoMarket(rulebook, {"series": series, "attributes": pd.concat(attributes)})

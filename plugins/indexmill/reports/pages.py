"""The pages themselves."""

import shlex
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from indexmill.core.arrays import Days, as_days
from indexmill.core.errors import IndexmillError
from indexmill.core.statistics import drawdowns
from indexmill.reports import formats
from indexmill.reports.analytics import measures
from indexmill.reports.composition import Composition, Compositions
from indexmill.reports.history import Source, alerts_of, history_of, log_link
from indexmill.reports.performance import Performance
from indexmill.reports.price_exceptions import price_exceptions
from indexmill.reports.published import Published, Series
from indexmill.results.explain import explain_bond
from indexmill.results.explain.layout import Block, bond_blocks

_FILTERS = ("amount", "day", "moment", "number", "percent", "plain_value", "series_label", "words")
_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {name: getattr(formats, name) for name in _FILTERS}
_templates.filters |= {"quoted": shlex.quote, "log_link": log_link}
_templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


@dataclass(frozen=True)
class Explained:
    """Which days a page can explain."""

    since: date
    on_demand: bool = False
    refusal: str = ""
    """Why there is no explanation at all."""


def render(template: str, **values: Any) -> str:
    return _templates.get_template(template).render(**values)


def page_name(published: Published, index_id: str) -> str:
    return "index.html" if index_id == published.id else f"{formats.file_name(index_id)}.html"


def explanations_prefix(index_id: str) -> str:
    return f"explained/{formats.file_name(index_id)}_"


def overview_page(source: Source, all_published: list[Published], *, is_served: bool = False) -> str:
    entries = [
        {
            "published": published,
            "figures": Performance(published.series[published.id][0]),
            "rejected": len(_days_with(published, "action", "rejected")),
            "alerts": alerts_of(published),
        }
        for published in all_published
    ]
    return render("overview.html", root="", source=source, entries=entries, is_served=is_served)


def bond_page(source: Source, published: Published, index_id: str, day: date, bond_id: str) -> str:
    blocks: list[Block] = []
    try:
        blocks += bond_blocks(explain_bond(published.workspace, index_id, day, bond_id)) if bond_id else []
    except IndexmillError as error:
        blocks = [str(error)]
    about = {"index_id": index_id, "day": day, "bond_id": bond_id, "back": page_name(published, index_id)}
    shown = [block for block in blocks if block]
    return render("bond.html", root="../../", source=source, blocks=shown, **about)


class IndexPages:
    """The pages of one rulebook: the headline's, which also has the records, and each sub-index's."""

    def __init__(self, source: Source, published: Published, explained: Explained) -> None:
        self._source, self._published, self._explained = source, published, explained
        self._compositions = Compositions(published)

    def page(self, index_id: str) -> str:
        published, all_series = self._published, self._published.series[index_id]
        days = reduce(np.union1d, (series.days for series in all_series))
        composition = self._compositions.of(index_id)
        return render(
            "index.html",
            root="../",
            source=self._source,
            published=published,
            index_id=index_id,
            first_day=days[0].item(),
            last_day=days[-1].item(),
            alerts=alerts_of(published),
            explained=self._explained,
            performances=[Performance(series) for series in all_series],
            family_table=self._family_table,
            composition=composition,
            data=self._data(index_id, days, composition),
            **(self._records() if index_id == published.id else {}),
        )

    def _data(self, index_id: str, days: Days, composition: Composition | None) -> dict[str, Any]:
        """What the page's scripts draw from."""
        published = self._published
        return {
            "index": shlex.quote(index_id),
            "rulebook": published.id,
            "days": days.view(np.int64).tolist(),
            "series": [_lines(series, days) for series in published.series[index_id]],
            "measures": [vars(measure) for measure in measures(published.analytics.get(index_id), days)],
            "turnover": _turnover_bars(composition, is_headline=index_id == published.id),
            "marks": self._marks,
            "explained": asdict(self._explained)
            | {"since": _day_number(self._explained.since), "prefix": explanations_prefix(index_id)},
        }

    def _records(self) -> dict[str, Any]:
        # Operations decide no level, and may hold addresses that a reader should not get.
        rules = {name: value for name, value in self._published.rules.items() if name != "operations"}
        return {
            "exceptions": price_exceptions(self._published),
            "history": history_of(self._published),
            "rules": yaml.safe_dump(rules, default_flow_style=None, allow_unicode=True),
        }

    @cached_property
    def _family_table(self) -> Markup | None:
        """The same on each page, so it is made once."""
        family = {
            page_name(self._published, index_id): (index_id, Performance(series[0]))
            for index_id, series in self._published.series.items()
        }
        return Markup(render("family.html", family=family)) if len(family) > 1 else None

    @cached_property
    def _marks(self) -> dict[int, str]:
        published = self._published
        marks = dict.fromkeys(_days_with(published, "action", "rejected"), "A quote was rejected")
        marks |= dict.fromkeys(_days_with(published, "check", "override"), "A price was overridden")
        days = published.series[published.id][0].days
        for span in published.timeline:
            # A run can start on a day that has no level.
            if span.version > 1 and len(restated := days[(days >= span.first_day) & (days <= span.last_day)]):
                marks[restated[0].item()] = f"Restated from here, as version {span.version}"
        return {_day_number(day): note for day, note in marks.items()}


def _days_with(published: Published, column: str, value: str) -> list[date]:
    checks = published.price_checks
    return checks.filter(pc.field(column) == value)["date"].to_pylist() if checks else []


def _day_number(day: date) -> int:
    return int(as_days(day).astype(np.int64))


def _lines(series: Series, days: Days) -> dict[str, Any]:
    decimals = formats.level_decimals(series.levels)
    falls = (
        formats.on_days(days, series.days, drawdowns(series.levels) * 100, 4) if series.compounds else None
    )
    return {
        "return_type": series.return_type,
        "label": formats.series_label(series.return_type),
        "decimals": decimals,
        "levels": formats.on_days(days, series.days, series.levels, decimals + 4),
        "drawdowns": falls,
    }


def _turnover_bars(composition: Composition | None, *, is_headline: bool) -> dict[str, Any]:
    rebalances = composition.rebalances if composition else []
    shares = {r.day: r.turnover if is_headline else r.joining_weight for r in rebalances}
    known = {_day_number(day): round(share * 100, 4) for day, share in shares.items() if share is not None}
    label = "Turnover" if is_headline else "Joiners' weight"
    return {"label": label, "days": list(known), "values": list(known.values())}

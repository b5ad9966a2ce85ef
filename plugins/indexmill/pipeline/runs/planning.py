"""Deciding which days a run calculates, and pinning what it uses."""

import json
import logging
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from indexmill.calendars import Calendars
from indexmill.core.code import code_version
from indexmill.core.errors import InvalidInput, MissingData, Refused
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.pipeline.runs.arrival import arrival
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.dbt_package import dbt_files_to_pin, warn_of_dbt_changes
from indexmill.pipeline.runs.edits import calendars_in_use, require_one_structure, require_past_unedited
from indexmill.pipeline.runs.extension_models import extension_models
from indexmill.pipeline.runs.inputs import current_market, newest_upstream_id
from indexmill.pipeline.runs.pinned_overrides import overrides_to_pin
from indexmill.pipeline.runs.screening import suites_to_pin
from indexmill.pipeline.runs.staging import Staging
from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.model import Rulebook
from indexmill.store.inputs import latest_load
from indexmill.store.ledger import canonical_json
from indexmill.store.runs import Run, last_published, stored_run, timeline
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)
_DAY = timedelta(days=1)


def plan_backfill(
    workspace: Workspace, rulebook: Rulebook, to: date, start: date | None = None
) -> Run | None:
    """A run of the days up to `to` that are not published and whose prices have arrived."""
    return _plan_next(workspace, rulebook, "backfill", start, to)


def plan_day(workspace: Workspace, rulebook: Rulebook, day: date) -> Run | None:
    """A run of one production day, or None if it is already published."""
    return _plan_next(workspace, rulebook, "production", day, day)


def plan_trial(workspace: Workspace, rulebook: Rulebook, to: date) -> Run:
    """A run from the base date that is never published."""
    plan = _Plan(workspace, rulebook, "backfill", to, current_calendars(workspace))
    return plan.run(None, rulebook.base_date, plan.last_ready_day(rulebook.base_date))


def plan_inspection(workspace: Workspace, rulebook: Rulebook, day: date) -> Run:
    """A run that ends on the day and is never published, under today's rules and dbt package.

    It sees the inputs and overrides that the day was published on, or else all that there are now.
    """
    parent = last_published(workspace, rulebook.id)
    plan = _Plan(workspace, rulebook, "backfill", day, current_calendars(workspace, parent))
    for span in timeline(workspace, rulebook.id):
        if span.first_day <= day <= span.last_day:
            published, now = stored_run(workspace, span.run_id), plan.run(None, day, day)
            return replace(
                published, last_day=day, rulebook=now.rulebook, workspace_files=now.workspace_files
            )
    first_day = parent.last_day + _DAY if parent else rulebook.base_date
    has_days = len(plan.family.calculation_days(first_day, day))
    run = plan.run(parent, first_day, plan.last_ready_day(first_day) if has_days else day)
    return replace(run, overrides=overrides_to_pin(workspace, plan.methodology, parent, first_day))


def plan_restatement(workspace: Workspace, rulebook: Rulebook, start: date) -> Run:
    """A run of the published days from `start` on, with today's inputs, rules, calendars and overrides."""
    newest = last_published(workspace, rulebook.id)
    if newest is None or start > newest.last_day:
        raise Refused(f"{rulebook.id} has published nothing from {start} on, so there is nothing to restate.")
    plan = _Plan(
        workspace,
        rulebook,
        "restatement",
        newest.last_day,
        current_calendars(workspace, newest, start - _DAY),
    )
    eve, parent = plan.eve_of(start), None
    if eve:
        spans = timeline(workspace, rulebook.id)
        parent = stored_run(workspace, next(s.run_id for s in spans if s.last_day >= eve))
        require_past_unedited(replace(parent, last_day=eve), plan.methodology, plan.market, is_restated=True)
    first_day = eve + _DAY if eve else rulebook.base_date
    if not eve and newest.rulebook["base_date"] != str(first_day):
        raise Refused(f"A restatement cannot move the base date of {rulebook.id}. Use a new id.")
    if not len(plan.family.calculation_days(newest.last_day, newest.last_day)):
        raise Refused(
            f"The last published day, {newest.last_day}, is now closed. Put it back, publish the next day, "
            "and restate then."
        )
    run = replace(
        plan.run(parent, first_day, newest.last_day),
        overrides=overrides_to_pin(workspace, plan.methodology, newest, first_day),
        replaces_id=newest.id,
    )
    Staging(workspace, run).open()
    return run


def _plan_next(
    workspace: Workspace, rulebook: Rulebook, kind: str, start: date | None, to: date
) -> Run | None:
    # Read before the loads, so that no run sees fewer loads than the one before it.
    parent = last_published(workspace, rulebook.id)
    plan = _Plan(workspace, rulebook, kind, to, current_calendars(workspace, parent))
    first_day = parent.last_day + _DAY if parent else rulebook.base_date
    if parent:
        require_past_unedited(parent, plan.methodology, plan.market)
    days = plan.family.calculation_days(first_day, to)
    if not len(days):
        return None
    if start and days[0] < start:
        raise Refused(
            f"{rulebook.id} is not published for {days[0]}, and each day builds on the one before. "
            f"Backfill to {start - _DAY} first."
        )
    run = replace(
        plan.run(parent, first_day, plan.last_ready_day(first_day)),
        overrides=overrides_to_pin(workspace, plan.methodology, parent, first_day),
    )
    warn_of_dbt_changes(parent, run, plan.methodology.on(run.last_day).rulebook)
    Staging(workspace, run).open()
    return run


class _Plan:
    """The workspace as it stands."""

    def __init__(
        self, workspace: Workspace, rulebook: Rulebook, kind: str, to: date, calendars: Calendars
    ) -> None:
        self._workspace, self._kind, self._to = workspace, kind, to
        # As it will be stored, so that the order of its keys is the same now and in a replay.
        self._rules = json.loads(canonical_json(rulebook.model_dump(mode="json")))
        self.methodology = Methodology(validated(self._rules), calendars)
        self.family = self.methodology.on(rulebook.base_date)
        _require_sound_dates(self.family, kind, to)
        self._through_load = latest_load(workspace)
        self._upstream_id = newest_upstream_id(workspace, self.family)
        self.market: Market = current_market(workspace, self.family, self._through_load, self._upstream_id)
        require_one_structure(self.methodology.versions, self.market)

    def last_ready_day(self, first_day: date) -> date:
        family, name = self.methodology.on(self._to), self.family.rulebook.id
        days = family.calculation_days(first_day, self._to)
        arrived = arrival(self._workspace, family, self.market, self._through_load, self._to)
        priced = arrived.priced_through
        ready = days[family.calendar.preceding(days) <= (priced or date.min)]
        if len(ready) < len(days):
            followed = ", ".join(family.upstreams)
            source = f"{followed} and its series" if followed else f"its `{family.quote_table}`"
            so_far = f"{source} end on {priced}" if priced else "nothing that it needs is priced"
            waiting = f"{name} is not calculated from {days[len(ready)]} on: {so_far}."
            waiting += "".join(f" {row}" for row in arrived.misdated)
            if not len(ready):
                # With nothing priced at all, the cause is as likely a misspelt name as a late file.
                gaps = [] if priced else [gap for gap in family.gaps(self.market, days) if gap.stops_run]
                first_gap = "".join(
                    f"\n{g.table}{g.subject and ', '}{g.subject}: {g.detail}" for g in gaps[:1]
                )
                raise MissingData(f"{waiting} `indexmill check` lists what to load.{first_gap}")
            log.warning("%s", waiting)
        return ready[-1].item()

    def eve_of(self, start: date) -> date | None:
        """The last calculated day that a restatement from `start` leaves alone."""
        days = self.family.calculation_days(self.family.rulebook.base_date, start - _DAY).tolist()
        lists = (
            self.methodology.reviews(days[-1], days[-1]) if days and "members" in self.family.marts else []
        )
        # The first day of a holding period is wrong when its list is, so the list is made again too.
        if lists and lists[0].is_final:
            days.pop()
        return days[-1] if days else None

    def run(self, parent: Run | None, first_day: date, last_day: date) -> Run:
        dbt_files = dbt_files_to_pin(self._workspace) if self.family.marts else {}
        return Run(
            rulebook_id=self.family.rulebook.id,
            kind=self._kind,
            first_day=first_day,
            last_day=last_day,
            parent_id=parent.id if parent else None,
            through_load=self._through_load,
            rulebook=self._rules,
            calendars=self.family.calendars.pinned(calendars_in_use(self.methodology, self.market)),
            overrides=[],
            code=code_version(),
            upstream_id=self._upstream_id,
            workspace_files=dbt_files
            | extension_models(self.family.rulebook.family)
            | suites_to_pin(self._workspace, self.family.rulebook.id),
        )


def require_from_base_date(rulebook: Rulebook, day: date) -> None:
    if day < rulebook.base_date:
        raise InvalidInput(f"{day} is before the base date of {rulebook.id}, {rulebook.base_date}.")


def _require_sound_dates(family: Family[Any], kind: str, to: date) -> None:
    name, base_date = family.rulebook.id, family.rulebook.base_date
    if not len(family.calculation_days(base_date, base_date)):
        raise InvalidInput(f"{name}: its base_date, {base_date}, is not a day on which it is calculated.")
    require_from_base_date(family.rulebook, to)
    if kind == "production" and not len(family.calculation_days(to, to)):
        holiday = "".join(f": {holiday}" for _, holiday in family.calendar.holidays(to, to))
        raise InvalidInput(f"{name} is not calculated on {to}, a {to:%A}{holiday}.")

"""What every rulebook holds. Each family adds its own settings."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from indexmill.rulebooks.controls import Controls
from indexmill.rulebooks.faults import describe
from indexmill.rulebooks.identifiers import Identifiers, SeriesName
from indexmill.rulebooks.operations import Operations
from indexmill.rulebooks.settings import ID_PATTERN, CalendarName, Currency, Positive, Settings, merged
from indexmill.rulebooks.verification import PriceVerification

DECIDE_NO_LEVEL = ("name", "identifiers", "operations", "controls")
_NEVER_DATED = (
    *DECIDE_NO_LEVEL,
    "id",
    "family",
    "base_date",
    "base_value",
    "calendar",
    "currency",
    "changes",
)


def _within_calendars(day: date) -> date:
    if not 1960 <= day.year < 2100:
        raise ValueError("must be between 1960 and 2099")
    return day


RuleDate = Annotated[date, AfterValidator(_within_calendars)]


class RuleChange(Settings):
    effective: RuleDate
    """The first day under the changed rules. A pro forma follows the rules of its rebalance day."""
    reason: str = ""
    """Why the rules changed, for the record."""
    settings: dict[str, Any] = Field(min_length=1)
    """The settings that change, written as in the rest of the rulebook."""


class Rulebook(Settings):
    id: str = Field(pattern=ID_PATTERN)
    """The headline's index id. A sub-index adds `.suffix`."""
    family: str
    """The methodology that calculates it."""
    name: str = ""
    """The name that people know it by. It decides no level, so it can be changed at any time."""
    identifiers: dict[SeriesName, Identifiers] = Field(default_factory=dict)
    """Codes for the publication files, by return type: `total`, or `ig.total` for the sub-index `.ig`."""
    base_date: RuleDate
    """The first day with a level."""
    base_value: Positive
    """The level on the base date."""
    calendar: CalendarName
    """The days on which prices are expected."""
    operations: Operations = Operations()
    controls: Controls = Controls()
    changes: list[RuleChange] = Field(default_factory=list)
    """Dated changes of rules, oldest first. The rest of the rulebook holds until the first of them."""

    def as_of(self, day: date) -> Self:
        """The rules in force on a day."""
        if not self.changes:
            return self
        settings = self.model_dump(exclude={"changes"})
        for change in self.changes:
            if change.effective <= day:
                settings = merged(settings, change.settings)
        return self.model_validate(settings)

    @model_validator(mode="after")
    def _changes_are_sound(self) -> Self:
        days = [change.effective for change in self.changes]
        if days != sorted(set(days)):
            raise ValueError("changes: give them oldest first, one for each effective date")
        for change in self.changes:
            where = f"the change effective {change.effective}"
            if fixed := [key for key in change.settings if key in _NEVER_DATED]:
                raise ValueError(f"{where}: {fixed[0]} cannot be given a date")
            try:
                self.as_of(change.effective)
            except ValidationError as error:
                raise ValueError(f"{where}: {describe(error.errors()[0], type(self))}") from None
        return self


class BondRulebook(Rulebook):
    currency: Currency
    """The index's currency."""
    verification: PriceVerification = PriceVerification()

"""Eligibility rules of the user's own, which are models in the workspace's dbt package."""

from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from indexmill.rulebooks.settings import Settings

RuleName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,59}$")]


def _each_once(names: list[str]) -> list[str]:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"lists {repeated[0]} twice")
    return names


class BondSelection(Settings):
    """What the `selection` block has in every bond family."""

    custom_rules: Annotated[list[RuleName], AfterValidator(_each_once)] = Field(default_factory=list)
    """Further rules that a bond must pass. Each is the model `rule_<name>` in the workspace's dbt folder."""

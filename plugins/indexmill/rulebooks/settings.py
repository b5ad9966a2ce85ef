"""The building blocks of every rulebook."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    StringConstraints,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from indexmill.calendars.names import CALENDAR_NAMES, calendar_name

ID_PATTERN = r"^[A-Za-z][A-Za-z0-9_-]{0,79}$"
CalendarName = Annotated[str, AfterValidator(calendar_name), Field(examples=list(CALENDAR_NAMES))]
IssuerType = Literal[
    "corporate", "sovereign", "quasi_sovereign", "government_backed", "not_for_profit", "trust"
]
Seniority = Literal["super_senior", "senior", "senior_support", "senior_mezzanine", "subordinate"]
DayCount = Literal[
    "ACT/ACT",
    "ACT/360",
    "ACT/365F",
    "30/360",
    "30U/360",
    "30E/360",
    "30E/360-ISDA",
    "ACT/ACT-ISDA",
    "ACT/365L",
    "NL/365",
    "ACT/365-CANADIAN",
    "BUS/252",
]
MORTGAGE_SECTORS = ("prime", "alt_a", "option_arm", "subprime")
"""A bond in one of these is mortgage-backed, and follows its trustee's reports."""
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
Country = Annotated[str, StringConstraints(pattern=r"^[A-Z]{2}$")]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Percent = Annotated[float, Field(gt=0, le=100)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]
Lag = Annotated[int, Field(ge=0, le=15)]
"""A number of business days that stays inside a month."""
Years = Annotated[int, Field(ge=0, le=200)]
Months = Annotated[int, Field(ge=0, le=1200)]
Month = Annotated[int, Field(ge=1, le=12)]
Notch = Annotated[int, Field(ge=1, le=21)]


def _ascend(bounds: list[int]) -> list[int]:
    if any(low >= high for low, high in pairwise(bounds)):
        raise ValueError("must ascend")
    return bounds


AscendingYears = Annotated[list[Years], AfterValidator(_ascend)]


class Settings(BaseModel):
    """A block of a rulebook. Every key is known, and none can be changed once read.

    A setting's docstring is its help in the JSON Schema, and its comment in a new rulebook.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _is_no_switch(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        """Pydantic would read `bond_percent: true` as a cap of 1%."""
        value = validate(given)
        if isinstance(given, bool) and not isinstance(value, bool):
            raise ValueError("must be a number")
        return value

    @classmethod
    def docstrings(cls) -> dict[str, str]:
        """By setting. Pydantic's `use_attribute_docstrings` would slow every command, to serve two."""
        import ast
        import inspect

        found = {}
        for block in reversed(cls.__mro__):
            # A generic block with its types filled in has no source of its own.
            if issubclass(block, Settings) and not block.__pydantic_generic_metadata__["origin"]:
                (definition,) = ast.parse(inspect.getsource(block)).body
                for pair in pairwise(ast.iter_child_nodes(definition)):
                    match pair:
                        case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                            found[name] = " ".join(text.split())
        return found

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema, docstrings = handler(core_schema), cls.docstrings()
        for name, setting in handler.resolve_ref_schema(schema)["properties"].items():
            if name in docstrings:
                setting["description"] = docstrings[name]
        return schema


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Blocks merge key by key, anything else is replaced whole, and null removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None and key in result:
            del result[key]
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result

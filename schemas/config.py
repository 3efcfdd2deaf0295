"""valuation.toml as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.errors import suggest
from pensiun.schemas.fields import (
    Date,
    FileName,
    Flag,
    Money,
    Name,
    Section,
    Share,
    listed,
    rate_between,
)
from pensiun.schemas.limits import MAX_AGE, MAX_SCENARIOS
from pensiun.schemas.plan import Plan
from pensiun.schemas.vocabulary import FIELDS, MONEY_FIELDS, ExitReason, ReadStatus, Sex

BASE = "base"
SENSITIVITIES = tuple(
    f"{what}_{way}" for what in ("interest", "salary", "mortality") for way in ("up", "down")
)
DateOrder = Literal["dmy", "mdy", "ymd"]


def _as_text(value: Any) -> Any:
    return value if value is None or isinstance(value, str | dict | list | tuple) else str(value)


def _default(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number else _as_text(value)


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[tuple[Text, ...], Field(min_length=1)]


class CensusSettings(Section):
    path: FileName | None = None
    amounts_per: Literal["month", "year"] | None = None
    columns: dict[str, Text | Texts] = Field(default_factory=dict)
    sheet: Annotated[str | Texts | None, BeforeValidator(_as_text)] = None
    ignore: Annotated[tuple[Text, ...], BeforeValidator(listed)] = ()
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    defaults: dict[str, Annotated[float | str, BeforeValidator(_default)]] = Field(
        default_factory=dict
    )
    sex_codes: dict[str, Sex] = Field(default_factory=dict)
    status_codes: dict[str, ReadStatus] = Field(default_factory=dict)
    reason_codes: dict[str, ExitReason] = Field(default_factory=dict)

    def for_year(self, year: int) -> Self:
        """With {year} filled in, in the names of sheets and columns."""

        def filled(names: Any) -> Any:
            if isinstance(names, tuple):
                return tuple(map(filled, names))
            return names and names.replace("{year}", str(year))

        columns = {field: filled(names) for field, names in self.columns.items()}
        named = {"columns": columns, "sheet": filled(self.sheet), "ignore": filled(self.ignore)}
        return self.model_copy(update=named)

    @field_validator("columns", "defaults")
    @classmethod
    def _known_fields(cls, table: dict[str, Any]) -> dict[str, Any]:
        for field in table:
            if field not in FIELDS:
                raise ValueError(f'"{field}" is not a census field. {suggest(field, FIELDS)}')
        return table

    @field_validator("columns")
    @classmethod
    def _only_money_adds_up(cls, table: dict[str, Any]) -> dict[str, Any]:
        for field, names in table.items():
            if not isinstance(names, str) and field not in MONEY_FIELDS:
                raise ValueError(f"{field} takes one column. Only amounts of money can be added.")
            if not isinstance(names, str) and len({*names} - {""}) < len(names):
                raise ValueError(f"{field} lists a column twice, or an empty name. Remove it.")
        return table

    @field_validator("defaults")
    @classmethod
    def _no_default_id(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "member_id" in table:
            raise ValueError("member_id cannot have a default: give each member an id.")
        return table

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding. Try "utf-8" or "cp1252".') from None
        return name


def _yearly_return(value: Any) -> float:
    rate = rate_between(-1, 1)(value)
    if rate == -1:
        raise ValueError("a return must be above -100%.")
    return rate


Months = Annotated[int, Field(strict=True, ge=1, le=1200)]


class Fund(Section):
    assets: Money
    years: Annotated[int, Field(strict=True, ge=0, le=MAX_AGE)] = 30
    returns: tuple[Annotated[float, BeforeValidator(_yearly_return)], ...] = ()
    spread_years: Annotated[int, Field(strict=True, ge=1, le=100)] | None = None
    spread_factor: Share | None = None
    survival: Literal["expected", "certain"] = "expected"
    volatility: Share | None = None
    paths: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 1000
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    solvency_months: Months = 36
    deficit_months: Months = 180

    @model_validator(mode="before")
    @classmethod
    def _one_spread(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = [data.get(key) is not None for key in ("spread_years", "spread_factor")]
        if all(given):
            raise ValueError("`spread_years` and `spread_factor` are both set. Keep one.")
        return data if any(given) else data | {"spread_years": 15}


class Prior(Section):
    run: Name
    benefits_paid: Money = 0.0
    contributions: Money = 0.0


class Output(Section):
    career: Flag = False
    sensitivities: Flag = False


def _on_top_of(base: dict[str, Any], changes: Any) -> Any:
    if not isinstance(changes, dict):
        return changes
    rivals = {"disability", "disability_of_mortality"}
    replaced = rivals if rivals & set(changes) else set()
    return {key: value for key, value in base.items() if key not in replaced} | changes


class Config(Section):
    """One valuation's settings, with the keys of valuation.toml."""

    name: Name
    valuation_date: Date
    currency: str | None = None
    strict: Flag = False
    methods: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    census: CensusSettings = Field(default_factory=CensusSettings)
    plan: Plan
    assumptions: Assumptions
    scenarios: dict[Name, Assumptions] = Field(default_factory=dict)
    fund: Fund | None = None
    prior: Prior | None = None
    output: Output = Field(default_factory=Output)

    @model_validator(mode="before")
    @classmethod
    def _strict_beside_ignore(cls, data: Any) -> Any:
        """People write it under [census], next to the key that settles doubts."""
        census = data.get("census") if isinstance(data, dict) else None
        if not isinstance(census, dict) or "strict" not in census:
            return data
        rest = {key: value for key, value in census.items() if key != "strict"}
        return data | {"census": rest, "strict": data.get("strict") or census["strict"]}

    @model_validator(mode="before")
    @classmethod
    def _scenarios_inherit(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("scenarios"), dict):
            return data
        if len(data["scenarios"]) > MAX_SCENARIOS:
            raise ValueError(f"scenarios: the limit is {MAX_SCENARIOS}. Split them over configs.")
        base = data.get("assumptions")
        if isinstance(base, Assumptions):
            base = base.model_dump(exclude_unset=True)
        base = base if isinstance(base, dict) else {}
        scenarios = {name: _on_top_of(base, keys) for name, keys in data["scenarios"].items()}
        return data | {"scenarios": scenarios}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (BASE, *(SENSITIVITIES if self.output.sensitivities else ())):
            if name in self.scenarios:
                raise ValueError(f"scenarios.{name}: Pensiun makes this scenario. Rename yours.")
        if self.name == "latest" or self.name == "all":
            raise ValueError(f'name: "{self.name}" already selects runs. Choose another name.')
        if self.methods and len(set(self.methods)) < len(self.methods):
            raise ValueError("methods: one is listed twice. Remove the repeat.")
        if self.plan.effective_date and self.plan.effective_date > self.valuation_date:
            raise ValueError("plan.effective_date is after valuation_date. Correct one of them.")
        return self

    def filled(self) -> Self:
        """With every assumption that defaults to another spelt out."""
        scenarios = {name: scenario.filled() for name, scenario in self.scenarios.items()}
        return self.model_copy(
            update={"assumptions": self.assumptions.filled(), "scenarios": scenarios}
        )

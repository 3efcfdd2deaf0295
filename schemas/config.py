"""valuation.toml as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.errors import Invalid, suggest
from pensiun.schemas.fields import (
    Accepted,
    Date,
    FileName,
    Flag,
    Growth,
    Money,
    Name,
    Section,
    Share,
    SignedMoney,
    listed,
    rate_between,
)
from pensiun.schemas.limits import MAX_AGE, MAX_SCENARIOS
from pensiun.schemas.plan import Plan
from pensiun.schemas.vocabulary import BASE as BASE
from pensiun.schemas.vocabulary import FIELDS, MONEY_FIELDS, ExitReason, ReadStatus, Sex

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
    unused: Annotated[tuple[Text, ...] | None, BeforeValidator(listed)] = None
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
        named = {key: filled(getattr(self, key)) for key in ("sheet", "ignore", "unused")}
        return self.model_copy(update=named | {"columns": columns})

    @property
    def set_aside(self) -> tuple[str, ...]:
        """The columns and sheets that are no rivals to those that are read."""
        return (*self.ignore, *(self.unused or ()))

    @field_validator("columns", "defaults")
    @classmethod
    def _known_fields(cls, table: dict[str, Any]) -> dict[str, Any]:
        for field in table:
            if field not in FIELDS:
                raise Invalid("unknown-field", field=field, hint=suggest(field, FIELDS))
        return table

    @field_validator("columns")
    @classmethod
    def _only_money_adds_up(cls, table: dict[str, Any]) -> dict[str, Any]:
        for field, names in table.items():
            if not isinstance(names, str) and field not in MONEY_FIELDS:
                raise Invalid("one-column-only", field=field)
            if not isinstance(names, str) and len({*names} - {""}) < len(names):
                raise Invalid("column-listed-twice", field=field)
        return table

    @field_validator("defaults")
    @classmethod
    def _no_default_id(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "member_id" in table:
            raise Invalid("default-id")
        return table

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise Invalid("not-an-encoding", name=name) from None
        return name


def _yearly_return(value: Any) -> float:
    rate = rate_between(-1, 1)(value)
    if rate == -1:
        raise Invalid("return-too-low")
    return rate


Months = Annotated[int, Field(strict=True, ge=1, le=1200)]


class Instalment(Section):
    kind: Literal["solvency", "deficit"]
    monthly: Money
    months_left: Months


class Fund(Section):
    assets: Money
    excluded_assets: Money = 0.0
    asset_ceiling: Money | None = None
    expected_contributions: Money = 0.0
    instalments: tuple[Instalment, ...] | None = None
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

    @property
    def funding_assets(self) -> float:
        return self.assets - self.excluded_assets

    @model_validator(mode="after")
    def _excluded_are_among_the_assets(self) -> Self:
        if self.excluded_assets > self.assets:
            raise Invalid("excluded-above-assets")
        return self

    @model_validator(mode="before")
    @classmethod
    def _one_spread(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = [data.get(key) is not None for key in ("spread_years", "spread_factor")]
        if all(given):
            raise Invalid("two-spreads")
        return data if any(given) else data | {"spread_years": 15}


_PAYMENTS = ("benefits_paid", "paid_by_employer", "long_term_benefits_paid", "contributions")


class Prior(Section):
    """A payment that is left out counts as 0, but is not in `model_fields_set`."""

    run: Name | None = None
    date: Date | None = None
    benefits_paid: Money = 0.0
    paid_by_employer: Money = 0.0
    long_term_benefits_paid: Money = 0.0
    contributions: Money = 0.0
    member_contributions: Money = 0.0
    pension_increase_granted: Share = 0.0
    earlier_service: Literal["experience", "past_service_cost", "transfer"] | None = None
    obligation: Money | None = None
    long_term_obligation: Money | None = None
    assets: Money | None = None
    asset_ceiling: Money | None = None
    accumulated_oci: SignedMoney | None = None
    discount_rate: Growth | None = None
    service_cost: Money | None = None
    salary_growth: Growth | None = None

    def given(self, key: str) -> float | None:
        return getattr(self, key) if key in self.model_fields_set else None

    @model_validator(mode="before")
    @classmethod
    def _null_is_left_out(cls, data: Any) -> Any:
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data

    @model_serializer(mode="wrap")
    def _left_out_is_null(self, as_usual: SerializerFunctionWrapHandler) -> Any:
        return {
            key: value if key in self.model_fields_set or key not in _PAYMENTS else None
            for key, value in as_usual(self).items()
        }

    @model_validator(mode="after")
    def _has_an_opening(self) -> Self:
        audited = [
            key for key in ("date", "obligation", "discount_rate") if getattr(self, key) is None
        ]
        if self.run is None and audited:
            raise Invalid("no-opening", keys="`, `".join(audited))
        for key in ("discount_rate", "service_cost", "salary_growth") if self.run else ():
            if getattr(self, key) is not None:
                raise Invalid("opening-beside-run", key=key)
        if (self.long_term_obligation or 0) > (self.obligation or 0):
            raise Invalid("long-term-above-obligation")
        return self


class Output(Section):
    career: Flag = False
    sensitivities: Flag = False
    accounts_by: Name | None = None


def _on_top_of(base: dict[str, Any], changes: Any) -> Any:
    if not isinstance(changes, dict):
        return changes
    rivals = {"disability", "disability_of_mortality"}
    replaced = rivals if rivals & set(changes) else set()
    if "age_basis" in changes and "exact" in (changes["age_basis"], base.get("age_basis")):
        replaced.add("service_basis")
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
    accept: Accepted = Field(default_factory=dict)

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
            raise Invalid("too-many-scenarios", limit=MAX_SCENARIOS)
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
                raise Invalid("scenario-name-taken", name=name)
        if self.name == "latest" or self.name == "all":
            raise Invalid("run-name-taken", name=self.name)
        if self.methods and len(set(self.methods)) < len(self.methods):
            raise Invalid("method-listed-twice")
        age, every = self.plan.retirement_age, (self.assumptions, *self.scenarios.values())
        if isinstance(age, float) and age % 1 and any(a.age_basis != "exact" for a in every):
            raise Invalid("retirement-age-not-whole")
        if self.plan.effective_date and self.plan.effective_date > self.valuation_date:
            raise Invalid("plan-not-yet-effective")
        return self

    def filled(self) -> Self:
        """With every assumption that defaults to another spelt out."""
        scenarios = {name: scenario.filled() for name, scenario in self.scenarios.items()}
        return self.model_copy(
            update={"assumptions": self.assumptions.filled(), "scenarios": scenarios}
        )

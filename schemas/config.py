"""valuation.toml as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.errors import Invalid, suggest
from pensiun.schemas.fields import (
    Accepted,
    Date,
    FileName,
    Flag,
    Name,
    Section,
    listed,
)
from pensiun.schemas.fund import Fund
from pensiun.schemas.limits import MAX_SCENARIOS
from pensiun.schemas.merging import merged, without
from pensiun.schemas.plan import Plan
from pensiun.schemas.prior import Prior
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


class Output(Section):
    career: Flag = False
    sensitivities: Flag = False
    sensitivity_of: Annotated[tuple[Name, ...], BeforeValidator(listed)] = ()
    accounts_by: Name | None = None

    @property
    def scenarios(self) -> list[str]:
        """The names of the sensitivities."""
        named = (f"{name}_{way}" for name in self.sensitivity_of for way in ("up", "down"))
        return [*(SENSITIVITIES if self.sensitivities else ()), *named]


class Scenario(Assumptions):
    """The base's assumptions with its own on top, and likewise the plan, if it changes that."""

    plan: Plan | None = None
    without: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()


def _as_given(section: Any) -> Any:
    return section.model_dump(exclude_unset=True) if isinstance(section, Section) else section


def _on_top_of(config: dict[str, Any], changes: Any) -> Any:
    changes, base = (
        _as_given(changes),
        {k: _as_given(config.get(k)) for k in ("assumptions", "plan")},
    )
    if not all(isinstance(each, dict) for each in (changes, *base.values())):
        return changes
    kept, plan = without(base, changes.get("without", ())), changes.get("plan")
    if isinstance(plan, dict) or (plan is None and kept.get("plan") != base["plan"]):
        changes = changes | {"plan": merged(kept.get("plan", {}), plan or {}, "plan")}
    return merged(kept.get("assumptions", {}), changes, "assumptions")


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
    scenarios: dict[Name, Scenario] = Field(default_factory=dict)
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
        scenarios = {name: _on_top_of(data, keys) for name, keys in data["scenarios"].items()}
        return data | {"scenarios": scenarios}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (taken := [BASE, *self.output.scenarios]):
            if name in self.scenarios or taken.count(name) > 1:
                raise Invalid("scenario-name-taken", name=name)
        if self.name == "latest" or self.name == "all":
            raise Invalid("run-name-taken", name=self.name)
        named = [
            (
                "prior.basis",
                "scenario",
                self.prior.basis if self.prior else None,
                list(self.scenarios),
            )
        ]
        if self.methods:
            named.append(
                (
                    "fund.method",
                    "valued method",
                    self.fund.method if self.fund else None,
                    [*self.methods],
                )
            )
        for key, what, chosen, known in named:
            if chosen and chosen not in known:
                raise Invalid(
                    "no-such-choice",
                    key=key,
                    what=what,
                    name=chosen,
                    hint=suggest(str(chosen), known),
                )
        for key in ("admin_expenses", "solvency_liability", "funding_liability"):
            if self.prior and getattr(self.prior, key) and not self.fund:
                raise Invalid("key-needs-key", key=f"prior.{key}", other="[fund]")
        if self.methods and len(set(self.methods)) < len(self.methods):
            raise Invalid("method-listed-twice")
        for name in (BASE, *self.scenarios):
            plan, assumed = self.of_scenario(name)
            ages = (plan.retirement_age, assumed.last_retirement_age)
            if assumed.age_basis != "exact" and any(isinstance(a, float) and a % 1 for a in ages):
                raise Invalid("retirement-age-not-whole")
            if plan.effective_date and plan.effective_date > self.valuation_date:
                raise Invalid("plan-not-yet-effective")
        return self

    def of_scenario(self, name: str) -> tuple[Plan, Assumptions]:
        if name == BASE:
            return self.plan, self.assumptions
        return self.scenarios[name].plan or self.plan, self.scenarios[name]

    def filled(self) -> Self:
        """With every assumption that defaults to another spelt out."""
        scenarios = {name: scenario.filled() for name, scenario in self.scenarios.items()}
        return self.model_copy(
            update={"assumptions": self.assumptions.filled(), "scenarios": scenarios}
        )

"""One scenario's assumptions, from numbers, steps, formulas and files into tables."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

from pensiun import data
from pensiun.ingest.config.plan import OF_AN_EXIT
from pensiun.ingest.formulas.scope import Scope
from pensiun.ingest.rates import two_way
from pensiun.ingest.rates.curves import read_curve
from pensiun.ingest.rates.doubts import Use
from pensiun.ingest.rates.files import read_rates, stated_sex
from pensiun.ingest.rates.shape import mortality_doubts
from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.basis import AgeRates, Curve, Improvement, RateFormula, Rates
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import refusal
from pensiun.schemas.fields import File, TableFile, is_formula, picked
from pensiun.schemas.formulas import ByService, Call, Constant, Formula, Name, Node
from pensiun.schemas.limits import MAX_AGE, SHORTEST_LIFE_TABLE
from pensiun.schemas.vocabulary import SEXES, Sex

_NOT_IN_RATES = (*OF_AN_EXIT, "service_at_retirement")
Value = TypeVar("Value")


def _for_each_sex(value: Any) -> dict[Sex, Any]:
    if isinstance(value, dict) and "male" in value:
        return {"M": value["male"], "F": value["female"]}
    return dict.fromkeys(SEXES, value)


def _held(steps: Mapping[int, float], below: float) -> dict[int, float]:
    rates = {}
    for age in range(MAX_AGE + 1):
        rates[age] = below = steps.get(age, below)
    return rates


class Loader:
    """Keeps what was doubtful in the tables that it has read."""

    def __init__(
        self, assumed: Assumptions, files: Mapping[str, bytes], scope: Scope, section: str
    ) -> None:
        self._assumed, self._files, self._scope, self.section = assumed, files, scope, section
        self.doubts: list[Diagnostic] = []

    def interest(self, today: date, currency: str | None) -> Curve:
        if not isinstance(value := self._assumed.interest, File):
            return Curve.flat(value)
        curve, doubts = read_curve(self._files[picked(value).file], picked(value), today, currency)
        self.doubts += doubts
        return curve

    def of_the_member(self, key: str) -> Formula:
        """A number, or a formula of the member's own data."""
        value, place = getattr(self._assumed, key), f"{self.section}.{key}"
        if isinstance(value, str):
            return self._scope.read(value, place, (*OF_AN_EXIT, "years"))
        return Formula(Constant(float(value)), place, str(value))

    def by_age(self, key: str) -> Rates:
        value = getattr(self._assumed, key)
        kind = "growth" if key == "salary_growth" else "decrement"
        if is_formula(value):
            place = f"{self.section}.{key}"
            return RateFormula(place, self._scope.read(value, place, _NOT_IN_RATES))
        values = _for_each_sex(value)
        if any(map(is_formula, values.values())):
            raise refusal("formula-by-sex", key=f"{self.section}.{key}")
        files = {sex: picked(each) for sex, each in values.items() if isinstance(each, File)}
        name = f"{key} ({', '.join(dict.fromkeys(map(str, files.values())))})" if files else key
        if len(files) == len(SEXES):
            self._refuse_swap(key, files)
        if select := self._by_service(key, name, files, kind):
            return select
        by_sex = {}
        for sex, each in values.items():
            if source := files.get(sex):
                sexes = SEXES if each is value else (sex,)
                read = read_rates(self._files[source.file], source, kind, sexes, key)
                self.doubts += read.doubts
                by_sex[sex] = read.by_sex[sex]
            else:
                steps = each if isinstance(each, dict) else {0: each}
                by_sex[sex] = _held(steps, steps[min(steps)] if kind == "growth" else 0.0)
        return AgeRates(name, by_sex)

    def _by_service(
        self, key: str, name: str, sources: dict[Sex, TableFile], kind: str
    ) -> RateFormula | None:
        """A select table is a formula of one look-up."""
        look_ups: list[Node] = []
        use = Use(
            key, serves_both_sexes=kind != "mortality" and sources.get("M") == sources.get("F")
        )
        for sex, file in sources.items():
            if not (read := two_way.read_by_service(self._files[file.file], file, sex, kind, use)):
                continue
            self.doubts += read.doubts
            table = self._shifted(read.table, sex) if kind == "mortality" else read.table
            cells = tuple((age, n, q) for age, rates in table.items() for n, q in rates.items())
            look_ups.append(
                Call("BY_SERVICE", (Name("age"), Name("service")), table=ByService(name, cells))
            )
        if not look_ups:
            return None
        if len(look_ups) < len(SEXES):
            raise refusal("unlike-tables-by-sex", key=f"{self.section}.{key}")
        is_male = Call("=", (Name("sex"), Constant("m", "text")))
        tree = look_ups[0] if look_ups[0] == look_ups[1] else Call("IF", (is_male, *look_ups))
        return RateFormula(name, Formula(tree, name, ""))

    def _sources(self, key: str) -> tuple[str, dict[Sex, TableFile]] | None:
        value = getattr(self._assumed, key) or self._assumed.mortality
        if value == "none":
            return None
        sources = {sex: picked(source) for sex, source in _for_each_sex(value).items()}
        key = "mortality" if value == self._assumed.mortality else key
        # One sex's table may stand in for the other's on purpose, but never both ways at once.
        self._refuse_swap(key, sources)
        return f"{key} ({', '.join(dict.fromkeys(map(str, sources.values())))})", sources

    def _refuse_swap(self, key: str, sources: dict[Sex, TableFile]) -> None:
        if [stated_sex(self._files[s.file], s) for s in sources.values()] == ["F", "M"]:
            male, female = sources.values()
            self.doubts.append(
                diagnose("sexes-swapped", key=key, male=str(male), female=str(female))
            )

    def select_mortality(self) -> RateFormula | None:
        named = self._sources("mortality_in_service")
        if not named or not named[0].startswith("mortality_in_service"):
            return None
        return self._by_service("mortality", *named, "mortality")

    def mortality(self, key: str) -> AgeRates | None:
        if not (named := self._sources(key)):
            return None
        (name, sources), by_sex = named, {}
        is_one_file = not isinstance(getattr(self._assumed, key) or self._assumed.mortality, dict)
        for sex, source in sources.items():
            sexes = SEXES if is_one_file else (sex,)
            read = read_rates(self._files[source.file], source, "mortality", sexes, "mortality")
            rates = read.by_sex[sex]
            if source.file not in data.mortality_tables():
                self.doubts += [*read.doubts, *mortality_doubts(name, rates)]
            if _for_each_sex(self._assumed.age_shift)[sex] and max(rates) >= SHORTEST_LIFE_TABLE:
                rates = rates | {max(rates): 1.0}  # It is whole, however early it now ends.
            by_sex[sex] = self._shifted(rates, sex)
        if is_one_file and not read.has_sexes:
            self.doubts.append(diagnose("one-table-for-both", table=name, file=str(source)))
        return AgeRates(name, by_sex)

    def _shifted(self, by_age: dict[int, Value], sex: Sex) -> dict[int, Value]:
        shift = _for_each_sex(self._assumed.age_shift)[sex]
        moved = {age - shift: rate for age, rate in by_age.items() if 0 <= age - shift <= MAX_AGE}
        if not moved:
            raise refusal("age-shift-too-large", section=self.section)
        return moved

    def improvement(self) -> Improvement | None:
        given, base_year = self._assumed.improvement, self._assumed.base_year
        if given is None or base_year is None:
            return None
        values, by_sex = _for_each_sex(given), {}
        if all(isinstance(value, File) for value in values.values()):
            sources = {sex: picked(value) for sex, value in values.items()}
            self._refuse_swap("improvement", sources)
            file = sources["M"].file
            if sources["M"] == sources["F"] and stated_sex(self._files[file], sources["M"]):
                name = f"improvement ({file})"
                self.doubts.append(diagnose("one-table-for-both", table=name, file=file))
        for sex, value in values.items():
            if isinstance(value, File):
                file = picked(value).file
                scale, doubts = two_way.read_scale(self._files[file], picked(value), sex)
                self.doubts += doubts
            else:
                steps = value if isinstance(value, dict) else {0: value}
                scale = {age: {0: rate} for age, rate in _held(steps, steps[min(steps)]).items()}
            shift = _for_each_sex(self._assumed.age_shift)[sex]
            by_sex[sex] = {age - shift: rates for age, rates in scale.items()}
        return Improvement(by_sex, base_year)

"""One scenario's assumptions, from numbers, steps, formulas and files into tables."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

from pensiun import data
from pensiun.ingest.formulas.trees import Scope
from pensiun.ingest.rates import two_way
from pensiun.ingest.rates.curves import read_curve
from pensiun.ingest.rates.files import read_rates, stated_sex
from pensiun.ingest.rates.shape import mortality_doubts
from pensiun.schemas.assumptions import Assumptions
from pensiun.schemas.basis import AgeRates, Curve, Improvement, RateFormula, Rates
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import File, TableFile, is_formula, picked
from pensiun.schemas.formulas import OF_PAY, ByService, Call, Constant, Formula, Name, Node
from pensiun.schemas.limits import MAX_AGE, SHORTEST_LIFE_TABLE
from pensiun.schemas.vocabulary import SEXES, Sex

_NOT_IN_RATES = (*OF_PAY, "annuity", "cause", "service_at_retirement")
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
        self.doubts: list[Doubt] = []

    def interest(self, today: date) -> Curve:
        if not isinstance(value := self._assumed.interest, File):
            return Curve.flat(value)
        curve, doubts = read_curve(self._files[picked(value).file], picked(value), today)
        self.doubts += doubts
        return curve

    def by_age(self, key: str) -> Rates:
        value = getattr(self._assumed, key)
        kind = "growth" if key == "salary_growth" else "decrement"
        if is_formula(value):
            place = f"{self.section}.{key}"
            return RateFormula(place, self._scope.read(value, place, _NOT_IN_RATES))
        if isinstance(value, File):
            if select := self._by_service(f"{key} ({value})", _for_each_sex(value), kind):
                return select
            read = read_rates(self._files[picked(value).file], picked(value), kind)
            self.doubts += read.doubts
            return AgeRates(f"{key} ({value})", read.by_sex)
        steps = value if isinstance(value, dict) else {0: value}
        rates = _held(steps, steps[min(steps)] if kind == "growth" else 0.0)
        return AgeRates(key, dict.fromkeys(SEXES, rates))

    def _by_service(self, name: str, sources: dict[Sex, File], kind: str) -> RateFormula | None:
        """A select table is a formula of one look-up."""
        look_ups: list[Node] = []
        for sex, source in sources.items():
            file = picked(source)
            if not (table := two_way.read_by_service(self._files[file.file], file, sex, kind)):
                return None
            if kind == "mortality":
                table = self._shifted(table, sex)
            cells = tuple((age, n, q) for age, rates in table.items() for n, q in rates.items())
            look_ups.append(
                Call("BY_SERVICE", (Name("age"), Name("service")), table=ByService(name, cells))
            )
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
        if [stated_sex(self._files[s.file], s.file) for s in sources.values()] == ["F", "M"]:
            message = (
                f"{key} has male = {sources['M']}, which holds a female table, and female = "
                f"{sources['F']}, which holds a male one. Swap them."
            )
            self.doubts.append(Doubt(message, weight="stop"))  # A stored run must still open.

    def select_mortality(self) -> RateFormula | None:
        named = self._sources("mortality_in_service")
        if not named or not named[0].startswith("mortality_in_service"):
            return None
        return self._by_service(named[0], dict(named[1]), "mortality")

    def mortality(self, key: str) -> AgeRates | None:
        if not (named := self._sources(key)):
            return None
        (name, sources), by_sex = named, {}
        is_one_file = not isinstance(getattr(self._assumed, key) or self._assumed.mortality, dict)
        for sex, source in sources.items():
            read = read_rates(
                self._files[source.file], source, "mortality", SEXES if is_one_file else (sex,)
            )
            rates = read.by_sex[sex]
            self.doubts += read.doubts
            if source.file not in data.mortality_tables():
                self.doubts += mortality_doubts(name, rates)
            if _for_each_sex(self._assumed.age_shift)[sex] and max(rates) >= SHORTEST_LIFE_TABLE:
                rates = rates | {max(rates): 1.0}  # It is whole, however early it now ends.
            by_sex[sex] = self._shifted(rates, sex)
        if is_one_file and not read.has_sexes:
            message = (
                f"{name} serves both sexes. For two tables, write {{ male = ..., female = ... }}."
            )
            self.doubts.append(Doubt(message, weight="warning"))
        return AgeRates(name, by_sex)

    def _shifted(self, by_age: dict[int, Value], sex: Sex) -> dict[int, Value]:
        shift = _for_each_sex(self._assumed.age_shift)[sex]
        moved = {age - shift: rate for age, rate in by_age.items() if 0 <= age - shift <= MAX_AGE}
        if not moved:
            raise PensiunError(f"{self.section}.age_shift leaves a table with no age. Lower it.")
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
            if sources["M"] == sources["F"] and stated_sex(self._files[file], file):
                message = (
                    f"improvement ({file}) serves both sexes. For two scales, write "
                    f"{{ male = ..., female = ... }}."
                )
                self.doubts.append(Doubt(message, weight="warning"))
        for sex, value in values.items():
            if isinstance(value, File):
                scale = two_way.read_scale(self._files[picked(value).file], picked(value), sex)
            else:
                steps = value if isinstance(value, dict) else {0: value}
                scale = {age: {0: rate} for age, rate in _held(steps, steps[min(steps)]).items()}
            shift = _for_each_sex(self._assumed.age_shift)[sex]
            by_sex[sex] = {age - shift: rates for age, rates in scale.items()}
        return Improvement(by_sex, base_year)

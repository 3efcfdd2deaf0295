"""A config and the files that it names, into one Basis for each scenario."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pensiun import data
from pensiun.ingest.config.plan import spelt_out
from pensiun.ingest.rates.curves import read_curve
from pensiun.ingest.rates.files import read_rates
from pensiun.ingest.rates.shape import mortality_doubts
from pensiun.ingest.rates.soa import read_published
from pensiun.schemas.assumptions import FILE_KEYS, MORTALITY_KEYS, Assumptions
from pensiun.schemas.basis import AgeRates, Basis, Curve
from pensiun.schemas.config import BASE, Config
from pensiun.schemas.doubts import Doubt
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.fields import ByAge, File, TableFile
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.vocabulary import SEXES, Sex

# The content of each file, by the name that the config has for it.
Files = Mapping[str, bytes]

RATE_SHIFT = 0.01
MORTALITY_SHIFT = 0.1


def picked(source: File) -> TableFile:
    return source if isinstance(source, TableFile) else TableFile(file=source)


def named_files(config: Config) -> Iterator[tuple[str, str]]:
    """Each key that names a file, with that name."""
    scenarios = {f"scenarios.{name}": keys for name, keys in config.scenarios.items()}
    for section, assumptions in ({"assumptions": config.assumptions} | scenarios).items():
        for key in FILE_KEYS:
            value = getattr(assumptions, key)
            for source in value.values() if isinstance(value, dict) else [value]:
                if isinstance(source, File) and not (source == "none" and key in MORTALITY_KEYS):
                    yield f"{section}.{key}", picked(source).file


class _Loader:
    """Reads one scenario's tables, and keeps what was doubtful in them."""

    def __init__(self, assumed: Assumptions, files: Files) -> None:
        self._assumed, self._files = assumed, files
        self.doubts: list[Doubt] = []

    def mortality(self, key: str) -> AgeRates | None:
        value = getattr(self._assumed, key) or self._assumed.mortality
        if value == self._assumed.mortality:
            key = "mortality"
        if value == "none":
            return None
        sources = list(map(picked, value.values() if isinstance(value, dict) else [value]))
        name = f"{key} ({', '.join(map(str, sources))})"
        by_sex: dict[Sex, dict[int, float]] = {}
        for source, sexes in zip(
            sources, [("M",), ("F",)] if len(sources) > 1 else [SEXES], strict=True
        ):
            read = read_rates(self._files[source.file], source, "mortality", sexes)
            by_sex |= read.by_sex
            self.doubts += read.doubts
            if source.file not in data.mortality_tables():
                self.doubts += [d for q in read.by_sex.values() for d in mortality_doubts(name, q)][
                    :1
                ]
        if len(sources) == 1 and not read.has_sexes:
            message = (
                f"{name} serves both sexes. For two tables, write {{ male = ..., female = ... }}."
            )
            self.doubts.append(Doubt(message, weight="warning"))
        # One sex's table may stand in for the other's on purpose, but never both ways at once.
        published = (read_published(self._files[source.file], source.file) for source in sources)
        if [table and table.sex for table in published] == ["F", "M"]:
            raise PensiunError(
                f"{key} has male = {sources[0]}, which holds a female table, and female = "
                f"{sources[1]}, which holds a male one. Swap them."
            )
        return AgeRates(name, by_sex)

    def by_age(self, key: str) -> AgeRates:
        value: ByAge = getattr(self._assumed, key)
        kind = "growth" if key == "salary_growth" else "decrement"
        if isinstance(value, File):
            read = read_rates(self._files[picked(value).file], picked(value), kind)
            self.doubts += read.doubts
            return AgeRates(f"{key} ({value})", read.by_sex)
        steps = value if isinstance(value, dict) else {0: value}
        rates, held = {}, steps[min(steps)] if kind == "growth" else 0.0
        for age in range(MAX_AGE + 1):
            rates[age] = held = steps.get(age, held)
        return AgeRates(key, dict.fromkeys(SEXES, rates))

    def interest(self) -> Curve:
        if not isinstance(value := self._assumed.interest, File):
            return Curve.flat(value)
        curve, doubts = read_curve(self._files[picked(value).file], picked(value))
        self.doubts += doubts
        return curve


def basis(config: Config, files: Files, name: str = BASE) -> Basis:
    assumed: Assumptions = config.assumptions if name == BASE else config.scenarios[name]
    load = _Loader(assumed, files)
    result = Basis(
        name=name,
        valuation_date=config.valuation_date,
        plan=spelt_out(config.plan),
        assumptions=assumed,
        interest=load.interest(),
        salary_growth=load.by_age("salary_growth"),
        withdrawal=load.by_age("withdrawal"),
        disability=load.by_age("disability"),
        early_retirement=load.by_age("early_retirement"),
        mortality=load.mortality("mortality"),
        mortality_in_service=load.mortality("mortality_in_service"),
        mortality_disabled=load.mortality("mortality_disabled"),
        doubts=tuple(load.doubts),
    )
    _check_pensions_have_a_value(result)
    return result


def _check_pensions_have_a_value(basis: Basis) -> None:
    section = "assumptions" if basis.name == BASE else f"scenarios.{basis.name}"
    for benefit in basis.plan.benefits:
        for cause in benefit.on if benefit.form != "lump_sum" else ():
            from_retirement = cause == "retirement" or benefit.form == "deferred_pension"
            key = (
                "mortality_disabled"
                if cause == "disability" and not from_retirement
                else "mortality"
            )
            if getattr(basis, key) or (from_retirement and basis.assumptions.annuity_factor):
                continue
            cure = (
                ", or set `annuity_factor`"
                if from_retirement
                else (
                    ": `annuity_factor` stands in only for normal retirement and deferred pensions"
                )
            )
            raise PensiunError(
                f'{section}.{key} is "none", so the benefit "{benefit.name}" on {cause} cannot '
                f"be valued. Name a mortality table{cure}."
            )


def bases(config: Config, files: Files) -> list[Basis]:
    """The base scenario first."""
    result = [basis(config, files, name) for name in (BASE, *config.scenarios)]
    if config.output.sensitivities:
        base, ways = result[0], (("up", 1), ("down", -1))
        for way, sign in ways:
            curve = base.interest.shifted(sign * RATE_SHIFT)
            result.append(replace(base, name=f"interest_{way}", interest=curve))
        for way, sign in ways:
            growth = base.salary_growth.shifted(sign * RATE_SHIFT)
            result.append(replace(base, name=f"salary_{way}", salary_growth=growth))
        for way, sign in ways:
            scale = base.assumptions.mortality_scale * (1 + sign * MORTALITY_SHIFT)
            assumed = base.assumptions.model_copy(update={"mortality_scale": scale})
            result.append(replace(base, name=f"mortality_{way}", assumptions=assumed))
    return result

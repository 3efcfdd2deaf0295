"""The rates from which SQL builds one scenario's commutation tables."""

import polars as pl

from pensiun.schemas.arithmetic import beyond, whole
from pensiun.schemas.basis import AgeRates, Basis, Rates
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.limits import MAX_AGE
from pensiun.schemas.plan import DECREMENTS
from pensiun.schemas.vocabulary import SEXES
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.members.ages import spouse_older_by
from pensiun.transforms.model.members.cells import Population
from pensiun.transforms.model.tables.mortality import Mortality, assumed_gap

TABLE_AGES = MAX_AGE + 32  # A spouse's table runs on past the member's.
AGE, SET = pl.col("age"), pl.col("rate_set")
_NO_AGE = pl.lit(None, pl.Int32)


def _assumed(basis: Basis) -> dict[str, Rates | None]:
    """By the name that a formula's rates have among the rate sets."""
    return {key: getattr(basis, key) for key in ("mortality_in_service", *DECREMENTS[1:])}


def service_rates(
    basis: Basis, population: Population, tables: pl.DataFrame, mortality: Mortality
) -> pl.DataFrame:
    """Each cause's rate as assumed, for each of `tables`: a rate set, a sex and a `rates_age`.

    It ends at the highest retirement age, at which no decrement acts.
    """
    assumed, sets = _assumed(basis), population.rate_sets
    last_age = population.cells.select(-whole(-own_data.R).min()).item()
    if last_age is None:
        age = basis.plan.keys.retirement_age
        last_age = 0 if isinstance(age, str) else int(age)
    rows = []
    for sex in SEXES:
        by_age = [rates[sex] if isinstance(rates, AgeRates) else {} for rates in assumed.values()]
        end = min([last_age, *(max(rates) + 1 for rates in by_age if rates)])
        # Mortality decides where the table starts. Below its first step, another cause is 0.
        first = min(end, min(by_age[0], default=0))
        rows += [
            (sex, age, age == end, *(rates.get(age, 0.0) for rates in by_age))
            for age in range(first, end + 1)
        ]
    schema = {"sex": pl.String, "age": pl.Int32, "is_last": pl.Boolean} | dict.fromkeys(
        assumed, pl.Float64
    )
    rates = tables.join(
        pl.DataFrame(rows, schema, orient="row"), on="sex", maintain_order="left_right"
    )
    if own := [key for key in basis.rate_formulas if key in assumed]:
        by_set = sets.rates.select(pl.col("rate_set", "age").cast(pl.Int32), *own)
        rates = rates.drop(own).join(
            by_set, on=["rate_set", "age"], how="left", maintain_order="left"
        )
    rates = mortality.as_used(rates.rename({"mortality_in_service": "death"}), "death")
    if (share := basis.assumptions.disability_of_mortality) is not None:
        rates = rates.with_columns(disability=(share * pl.col("death")).clip(upper_bound=1))
    acting = (pl.when(~pl.col("is_last")).then(cause).alias(cause) for cause in DECREMENTS)
    return rates.select(*tables.columns, "age", *acting)


def service_tables(basis: Basis, population: Population) -> pl.DataFrame:
    """The rate set, sex and age at valuation of each service table. With one set, every one is
    made."""
    if population.rate_sets.count == 1:
        return _everyone(basis, population).with_columns(rate_set=pl.lit(0, pl.Int32))
    origin = AGE if basis.has_origins else _NO_AGE
    used = population.active.select(pl.col("sex").cast(pl.String), SET, valuation_age=origin)
    return used.unique().sort(pl.all())


def _origins(basis: Basis) -> pl.Expr:
    """Each cell's ages at valuation. A pension in payment is valued at the whole ages around x."""
    if not basis.has_origins:
        return pl.concat_list(_NO_AGE)
    is_paid, below = ~IS_ACTIVE & (pl.col("status") != "deferred"), whole(own_data.x)
    around = pl.concat_list(below, below + (beyond(own_data.x, below) > 0))
    return pl.when(is_paid).then(around).otherwise(pl.concat_list(AGE))


def _everyone(basis: Basis, population: Population) -> pl.DataFrame:
    cells = population.cells if basis.has_origins else population.cells.head(1)
    ages = (
        cells.select(valuation_age=_origins(basis))
        .explode("valuation_age")
        .unique()
        .sort("valuation_age")
    )
    return pl.DataFrame({"sex": SEXES}).join(ages, how="cross", maintain_order="left_right")


def _couples(basis: Basis, population: Population) -> pl.DataFrame:
    """The sex, age at valuation and spouse's gap of each life table, and the first age that it
    needs."""
    gap = assumed_gap(basis)
    assumed = _everyone(basis, population).with_columns(gap=gap, first_age=pl.lit(0, pl.Int32))
    known = population.inactive.select(
        pl.col("sex").cast(pl.String),
        valuation_age=_origins(basis),
        gap=spouse_older_by(basis),
        first_age=whole(own_data.x),
    )
    keys = ["sex", "valuation_age", "gap"]
    known = known.filter(pl.col("gap") != gap).explode("valuation_age")
    return pl.concat([assumed, known.group_by(keys).agg(pl.col("first_age").min()).sort(keys)])


def rate_inputs(basis: Basis, population: Population, pay: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """A scenario's rows of the frames that sql/survivors.sql reads, and the tables that are
    `tabulated`."""
    mortality = Mortality(basis)
    rates_age = (pl.col("valuation_age") if basis.improvement else _NO_AGE).alias("rates_age")
    service = service_tables(basis, population).with_columns(rates_age)
    distinct = service.select("rate_set", "sex", "rates_age").unique(maintain_order=True)
    rates = service_rates(basis, population, distinct, mortality).join(
        pay.select("rate_set", "sex", "age", pay_scale="R", year_pay="s"),
        on=["rate_set", "sex", "age"],
        maintain_order="left",
    )
    couples, keys = _couples(basis, population).with_columns(rates_age), ["sex", "rates_age", "gap"]
    lives = pl.concat(
        mortality.life_rates(couples.select(keys).unique(maintain_order=True)), how="diagonal"
    )
    names = lives.select("table", *keys).unique(maintain_order=True)
    alone = couples.filter(first_age=0).unique(
        ["sex", "valuation_age"], keep="first", maintain_order=True
    )
    wanted = pl.concat([alone.with_columns(gap=_NO_AGE), couples]).join(
        names, on=keys, nulls_equal=True, maintain_order="left_right"
    )
    service = service.with_columns(table=pl.lit("service"), first_age=pl.lit(0, pl.Int32))
    wanted = pl.concat([service, wanted.drop("gap")], how="diagonal")
    has_sets = population.rate_sets.count > 1
    is_independent = basis.assumptions.decrement_rates == "independent"
    return {
        "service_rates": rates.with_columns(
            pl.when(has_sets).then(SET), independent=is_independent
        ),
        "life_rates": lives.select("table", "sex", "rates_age", "age", "q", "is_complete"),
        "tabulated": wanted.with_columns(pl.when(has_sets).then(SET)),
    }


def discounts(basis: Basis) -> pl.DataFrame:
    """v by whole term, with the settings that the commutation column `annuity` is for."""
    terms = range(-MAX_AGE * basis.has_origins, TABLE_AGES + 1)
    v = pl.Series([basis.interest.discount(term) for term in terms])
    return pl.DataFrame({"term": terms[:-1], "v": v[:-1], "v_next": v[1:]}).with_columns(
        pension_growth=pl.lit(basis.plan.flat_increase, pl.Float64), paid_late=basis.paid_late
    )

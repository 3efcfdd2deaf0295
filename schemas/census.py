"""What a valid member is. Pandera runs every rule over the whole census in one pass."""

from dataclasses import dataclass, replace

import polars as pl

from pensiun.schemas.basis import Basis
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.frames import GIVEN, IS_ACTIVE, findings, kind_of, with_field
from pensiun.schemas.limits import MAX_AGE, MAX_MONEY
from pensiun.schemas.plan import RETIREMENT_AGES
from pensiun.schemas.vocabulary import MONEY_FIELDS


@dataclass(frozen=True)
class Rule:
    """`needs` lists the columns of which the file must have one, if any row breaks the rule."""

    problem: Diagnostic
    field: str
    is_broken: pl.Expr
    needs: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return kind_of(self.problem, self.field)

    @property
    def message(self) -> str:
        return with_field(self.problem, self.field).message

    def findings(self, rows: pl.DataFrame) -> pl.DataFrame:
        column = self.field
        if self.field in GIVEN and not rows[GIVEN[self.field]].has_nulls():
            column = GIVEN[self.field]
        return findings(rows, self.problem, self.field, pl.col(column))


def is_repeated(key: pl.Expr) -> pl.Expr:
    def flags(keys: pl.Series) -> pl.Series:
        # Their order, or else their hashes, prove quickly that none repeats, as is usual.
        known = keys.drop_nulls()
        if (known[1:] > known[:-1]).all() or known.hash().n_unique() == len(known):
            return pl.repeat(False, len(keys), eager=True)
        return keys.is_not_null() & keys.is_duplicated()

    return key.map_batches(flags, return_dtype=pl.Boolean)


def _missing(field: str, when: pl.Expr | bool, *others: str) -> Rule:
    names = " or ".join((field, *others))
    absent = pl.all_horizontal(pl.col(GIVEN.get(name, name)).is_null() for name in (field, *others))
    return Rule(diagnose("missing", names=names), field, absent & when, (field, *others))


def _within(field: str, low: int, high: int, is_whole: bool) -> Rule:
    given = pl.col(GIVEN.get(field, field))
    broken = ~given.is_between(low, high) | (is_whole & (given != given.floor()))
    if not is_whole:
        return Rule(diagnose("out-of-range", low=low, high=high), field, broken)
    exact = ', or set age_basis = "exact"' * (field.endswith("age") and field != "until_age")
    return Rule(diagnose("not-whole", low=low, high=high, exact=exact), field, broken)


def errors(basis: Basis, needs_sex: bool, needs_pay: bool) -> list[Rule]:
    """For members with their ages on `basis`."""
    birth, entry, today = pl.col("birth_date"), pl.col("entry_date"), basis.valuation_date
    age, entry_age = (pl.coalesce(f"exact_{name}", name) for name in ("age", "entry_age"))
    normal_age, whole = pl.col("normal_age"), not basis.is_exact
    (low, high), in_payment = RETIREMENT_AGES, basis.plan.in_payment
    return [
        _missing("member_id", True),
        Rule(diagnose("id-repeated"), "member_id", is_repeated(pl.col("member_id"))),
        _missing("sex", needs_sex),
        _missing("birth_date", True, "age"),
        _missing("entry_date", IS_ACTIVE, "entry_age", "service"),
        _missing("salary", IS_ACTIVE & needs_pay),
        _missing("pension", ~IS_ACTIVE & (not in_payment or in_payment.reads("pension"))),
        Rule(
            diagnose("pension-without-status"),
            "status",
            pl.col("has_no_status") & (pl.col("pension") > 0),
        ),
        Rule(
            diagnose("birth-out-of-range", limit=MAX_AGE),
            "birth_date",
            (birth > today) | (pl.col("given_age").is_null() & (age > MAX_AGE)),
        ),
        Rule(diagnose("entry-before-birth"), "entry_date", entry <= birth),
        Rule(diagnose("entry-after-date", today=today), "entry_date", entry > today),
        Rule(
            diagnose("entry-age-unknown"),
            "entry_date",
            IS_ACTIVE & entry.is_not_null() & age.is_not_null() & pl.col("entry_age").is_null(),
        ),
        _within("age", 0, MAX_AGE, whole),
        _within("entry_age", 0, MAX_AGE, whole),
        _within("retirement_age", low, high, whole),
        Rule(
            diagnose("plan-age-out-of-range", low=low, high=high),
            "normal_age",
            pl.col("given_retirement_age").is_null()
            & (~normal_age.is_between(low, high) | (whole & (normal_age != normal_age.round()))),
        ),
        Rule(
            diagnose("entry-above-age"),
            "entry_age",
            (entry_age > age) & ~(entry > today).fill_null(False),
        ),
        Rule(
            diagnose("service-out-of-range"),
            "service",
            (pl.col("given_service") < 0)
            | (pl.col("given_service") > age)
            | ((entry_age < 0) & ~(entry <= birth).fill_null(False)),
        ),
        Rule(
            diagnose("count-out-of-range"),
            "count",
            ~pl.col("count").is_between(0, 1e9, closed="right"),
        ),
        *map(_money, MONEY_FIELDS),
        _excess(),
    ]


def pension_errors(basis: Basis) -> list[Rule]:
    """About the form of a pension, for members who are not active."""
    born, is_ended = pl.col("spouse_birth_date"), pl.col("until_age").is_not_null()
    has_spouse = born.is_not_null() | pl.col("spouse_age").is_not_null()
    by_factor = (pl.col("status") == "deferred") & (basis.assumptions.annuity_factor is not None)
    rules = [
        _within("spouse_age", 10, MAX_AGE, not basis.is_exact),
        _within("guaranteed_years", 0, MAX_AGE, True),
        _within("until_age", 0, MAX_AGE, True),
        Rule(
            diagnose("spouse-out-of-range", low=10, high=MAX_AGE),
            "spouse_birth_date",
            ~(basis.valuation_date.year - born.dt.year()).is_between(10, MAX_AGE),
        ),
        Rule(diagnose("unmarried-with-spouse"), "married", has_spouse & (pl.col("married") == 0)),
        Rule(
            diagnose("form-beside-factor"),
            "guaranteed_years",
            by_factor & (is_ended | (pl.col("guaranteed_years") > 0)),
        ),
    ]
    return [replace(rule, is_broken=rule.is_broken & ~IS_ACTIVE) for rule in rules]


def needed_by_formula(name: str, title: str) -> Rule:
    """`lacks` is the column that a formula needs of a member, and finds empty."""
    return Rule(diagnose("needed-by-formula", title=title), name, pl.col("lacks") == name)


def _money(field: str) -> Rule:
    return Rule(diagnose("amount-out-of-range"), field, ~pl.col(field).is_between(0, MAX_MONEY))


def _excess() -> Rule:
    is_above = pl.col("excess_paid") > pl.col("benefit_paid").fill_null(0.0)
    return Rule(diagnose("excess-above-paid"), "excess_paid", is_above)


def leaver_errors(active: pl.DataFrame) -> list[Rule]:
    """A leaver may have a second row as a pensioner, or as one who was hired again later."""
    member_id, active = (
        pl.col("member_id"),
        active.drop_nulls("member_id").unique("member_id", keep="first"),
    )
    entered = member_id.replace_strict(active["member_id"], active["entry_date"], default=None)
    is_back = (entered >= pl.col("exit_date")).fill_null(False)
    return [
        _missing("member_id", True),
        *map(_money, ("benefit_paid", "excess_paid")),
        _excess(),
        Rule(
            diagnose("leaver-repeated"),
            "member_id",
            (member_id.is_in(active["member_id"].implode()) & ~is_back)
            | (member_id.is_not_null() & pl.struct(member_id, "exit_date").is_duplicated()),
        ),
    ]


def validate(members: pl.DataFrame, rules: list[Rule]) -> list[tuple[Rule, pl.DataFrame]]:
    """Nothing for a valid census; else each rule that fails, with the rows that break it."""
    from pensiun.schemas.validation import failures

    found = failures(members, [rule.is_broken for rule in rules])
    return [(rules[number], members[rows]) for number, rows in found.items()]


def broken(members: pl.DataFrame, rules: list[Rule]) -> list[tuple[Rule, pl.DataFrame]]:
    masks = members.select(rule.is_broken.alias(rule.kind) for rule in rules)
    return [(rule, members.filter(masks[rule.kind])) for rule in rules if masks[rule.kind].any()]

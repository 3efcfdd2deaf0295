"""Working out a report's exhibits. One that cannot be worked out is left out of it."""

import math
from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from pensiun.flows.inputs import files
from pensiun.ingest.config import bases
from pensiun.schemas.basis import Basis
from pensiun.schemas.errors import PensiunError
from pensiun.schemas.exhibits import Exhibits, Offset, Sample
from pensiun.schemas.formulas import Call, Column, reads, walk
from pensiun.schemas.frames import IS_ACTIVE
from pensiun.schemas.plan import Statutory
from pensiun.schemas.vocabulary import BASE
from pensiun.store.commutation import survivors
from pensiun.store.parquet import read_members
from pensiun.store.run import Run
from pensiun.transforms import model, stages

_FEWEST = 3  # members; a specimen of fewer would give away one's own pay
_MOST_KINDS, _ROWS = 6, 5
# A formula may have no answer for a member who does not exist, or read a column that is gone.
_NO_ANSWER = (PensiunError, pl.exceptions.ColumnNotFoundError)


def _kinds(active: pl.DataFrame) -> list[pl.DataFrame]:
    """Those whom the formulas' columns of text tell apart, the most numerous first."""
    texts = [c.name for c in active if c.name.startswith("[") and c.dtype == pl.String]
    groups = active.partition_by(texts, maintain_order=True) if texts else []
    groups = sorted(groups, key=len, reverse=True)[:_MOST_KINDS]
    return [each for each in (*groups, active) if len(each) >= _FEWEST]


def _picked(rows: pl.DataFrame) -> pl.DataFrame:
    """A few ages, evenly spread, of the cause that has the most of them."""
    rows = max(rows.partition_by("cause", maintain_order=True), key=len)
    rows = rows.sort("t").unique("t", keep="first", maintain_order=True)
    return rows[sorted({round(n * (len(rows) - 1) / (_ROWS - 1)) for n in range(_ROWS)})]


def _samples(
    member: pl.DataFrame, basis: Basis, before: Basis | None
) -> Iterator[tuple[str, Sample]]:
    now, keys = (
        model.specimens.amounts(member, basis, survivors),
        ["benefit", "cause", "t", "service"],
    )
    then = now.with_columns(amount=math.nan)
    with suppress(*_NO_ANSWER):
        then = model.specimens.amounts(member, before, survivors) if before else then
    both = now.join(
        then, on=keys, how="full", coalesce=True, suffix="_before", maintain_order="left_right"
    )
    age, service, pay = member.select("age", "service", "salary").row(0)
    for (name,), rows in both.fill_null(0.0).partition_by("benefit", as_dict=True).items():
        shown = _picked(rows).select("t", "service", "amount", "amount_before").rows()
        yield str(name), Sample(age, service, pay or 0.0, shown)


def _amended(basis: Basis, before: Basis) -> list[str]:
    def rules(of: Basis) -> dict[str, object]:
        written = {"pays", "when", "name"}
        return {
            r.keys.name: (r.keys.model_dump(exclude=written), r.formulas) for r in of.plan.rules
        }

    now, then = rules(basis), rules(before)
    return [name for name in now | then if now.get(name) != then.get(name)]


def _obligation(members: pl.DataFrame, basis: Basis) -> float:
    stack = model.Stack(model.scenarios([(basis, model.group(members, basis))], survivors))
    (valued,) = model.value(stack, ["puc"], with_payments=False)
    return valued.outcome.total("puc")["actuarial_liability"]


def _offset(run: Run, inputs: files.Inputs, basis: Basis, members: pl.DataFrame) -> Offset | None:
    config, law = inputs.config, inputs.config.plan.statutory
    if not (isinstance(law, Statutory) and law.less):
        return None
    plan = config.plan.model_copy(update={"statutory": law.model_copy(update={"less": None})})
    gross = bases.basis(
        config.model_copy(update={"plan": plan}), inputs.tables, BASE, inputs.columns
    )
    stored = run.disclosures.filter(section="balance_sheet", item="obligation")["amount"][0]
    # Two figures are set side by side only if the same model made both.
    is_same = math.isclose(_obligation(members, basis), stored, rel_tol=1e-9)
    own = {node for formula in gross.plan.formulas for node in walk(formula.tree)}
    nodes = (node for formula in basis.plan.formulas for node in walk(formula.tree))
    accounts = {
        n.arguments[0]
        for n in nodes
        if isinstance(n, Call) and n.name == "ACCOUNT" and n not in own
    }
    balances = None
    if accounts and all(isinstance(each, Column) for each in accounts):
        held = pl.sum_horizontal(sorted(name for each in accounts for name in reads(each)))
        balances = members.filter(IS_ACTIVE).select((held * pl.col("count")).sum()).item()
    return Offset(_obligation(members, gross) if is_same else None, balances, bool(accounts))


def exhibits(run: Run, is_for_accounts: bool) -> Exhibits:
    inputs, before = files.load(run.path / "inputs"), None
    basis = bases.basis(inputs.config, inputs.tables, BASE, inputs.columns)
    if run.facts.prior_run:
        then = files.load(run.path / "inputs" / "prior")
        with suppress(PensiunError):
            before = stages.amended(
                basis, bases.basis(then.config, then.tables, BASE, then.columns)
            )
    amended = _amended(basis, before) if before else None
    members = model.ages.with_ages(read_members(run.path, run.facts.formula_columns), basis)
    samples: dict[str, Sample] = {}
    rates, wanted = None, {rule.keys.name for rule in basis.plan.rules}
    for kind in _kinds(members.filter(IS_ACTIVE)):
        with suppress(*_NO_ANSWER):
            if wanted - set(samples) and len(pair := model.specimens.specimens(kind, basis)):
                rates = model.specimens.rates(pair, basis) if rates is None else rates
                samples = dict(_samples(pair.head(1), basis, before if amended else None)) | samples
    offset = _offset(run, inputs, basis, members) if is_for_accounts else None
    return Exhibits(samples, rates, amended, offset)

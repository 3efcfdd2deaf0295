"""An amount that is negative, or has no value, is refused with the member and the age."""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError
from pensiun.schemas.formulas import Formula
from pensiun.transforms.model.columns import Table, plain
from pensiun.transforms.model.formulas.own_data import out_of_range
from pensiun.transforms.model.tables.stack import Stack

if TYPE_CHECKING:
    from pensiun.transforms.model.ledger.exits import Amount

_ANY_AMOUNT = 1e300


class _Check(NamedTuple):
    formula: Formula
    is_whole: bool
    noise: float
    age: pl.Expr
    most: float


class Checks:
    def __init__(self, stack: Stack) -> None:
        self._stack, self._checks = stack, defaultdict[int, dict[str, _Check]](dict)

    def required(
        self,
        of: "Amount",
        table: Table,
        name: str,
        amount: pl.Expr,
        formula: Formula,
        is_whole: bool = True,
        most: float = _ANY_AMOUNT,
    ) -> pl.Expr:
        """The amount, which `verify` will look at."""
        noise = 1e-6 if of.driver == "per_member" else 1e-12
        self._checks[id(table)][name] = _Check(formula, is_whole, noise, plain(of.time.age), most)
        return table.named(name, amount)

    def columns(self, table: Table) -> list[str]:
        """Those that `verify` needs."""
        checks = self._checks[id(table)]
        ages = {check.age.meta.output_name() for check in checks.values()}
        return ["cell", *checks, *sorted(ages)]

    def verify(self, table: Table, rows: pl.DataFrame) -> None:
        for name, check in self._checks[id(table)].items():
            amounts = rows[name]
            lowest, in_all = float(amounts.min() or 0), float(amounts.sum())  # type: ignore[arg-type]
            if amounts.has_nulls() or lowest < -check.noise or not in_all < check.most:
                is_bad = ~pl.col(name).is_between(-check.noise, check.most).fill_null(False)
                for found in rows.filter(is_bad).select("cell", name, check.age).head(1).rows():
                    raise self._refusal(check, *found)

    def _refusal(self, check: _Check, cell: int, amount: float | None, age: float) -> CensusError:
        member = self._stack.cells.row(cell, named=True)
        basis = self._stack.scenarios[member["scenario"]].basis
        if check.most < _ANY_AMOUNT:
            wanted = f"a number from 0 to {check.most:g}"
            return out_of_range(
                check.formula, basis, member["member_id"], member["row"], amount, wanted, age
            )
        problem = diagnose(
            "negative-benefit" if amount is not None and amount < 0 else "benefit-not-finite",
            key=check.formula.key,
            member=member["member_id"],
            row=member["row"],
            age=age,
            part="" if check.is_whole else ", for the part earned before then",
            formula=check.formula.text,
        ).of_scenario(basis.name)
        return CensusError(problem, f"{check.formula.key} gives an amount that cannot be paid.")

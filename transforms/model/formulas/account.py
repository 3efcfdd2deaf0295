"""ACCOUNT(balance, share, return): it earns a return, and a share of pay is saved into it."""

import polars as pl

from pensiun.schemas.arithmetic import HAIR, between, greatest, where
from pensiun.schemas.formulas import Call
from pensiun.transforms.model.ledger.moments import Cell, Moment


class Account:
    def __init__(self, node: Call, moment: Moment, cell: Cell) -> None:
        self._moment, self._cell, self._return = moment, cell, node.arguments[2]
        self._today, self._share = map(cell.own, node.arguments[:2])

    @property
    def balance(self) -> pl.Expr:
        """Before today, it shrinks as the earnings do."""
        moment, cell = self._moment, self._cell
        savings = moment.cohort.stack.savings(self._return)
        path = moment.table.look_up(savings, greatest(moment.whole_years, 0))
        grown, saved = (between(path(n), path(n, 1), moment.into_year) for n in ("grown", "saved"))
        to_come = self._today * grown + self._share * cell.yearly_pay * saved
        so_far = where(cell.earnings > 0, self._today * moment.pay.share_earned)
        return where(moment.years < -HAIR, so_far, to_come)

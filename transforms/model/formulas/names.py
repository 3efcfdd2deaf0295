"""What a formula's names mean at a moment of a career."""

import polars as pl

from pensiun.schemas.formulas import (
    OF_PAY,
    Call,
    Constant,
    Name,
    Node,
    is_personal,
    personal_parts,
    reads,
)
from pensiun.transforms.model.columns import Table
from pensiun.transforms.model.formulas.account import Account
from pensiun.transforms.model.formulas.compile import Formulas
from pensiun.transforms.model.ledger.moments import Cell, Moment


def names_at(moment: Moment, cell: Cell, table: Table) -> Formulas:
    """`table` has a row for each cell at that moment. What is the same for a whole cohort is
    worked out on the moment's own table."""

    def of_the_cohort(node: Node) -> pl.Expr | None:
        match node:
            case Name("years"):
                return moment.years
            case Name("age"):
                return moment.age
            case Name("spouse_age"):
                return moment.age + moment.table.given("gap")
            case Name("service"):
                return moment.service
        return None

    def of_the_cell(node: Node) -> pl.Expr | None:
        if is_personal(node):
            return cell.own(node)
        if reads(node).isdisjoint(OF_PAY) and not any(personal_parts(node)):
            return shared(node)
        return _of_pay(node, moment, cell, table)

    shared = Formulas(moment.table, f"shared.{moment.title}", of_the_cohort)
    return Formulas(table, moment.title, of_the_cell)


def _of_pay(node: Node, moment: Moment, cell: Cell, table: Table) -> pl.Expr | None:
    pay, label = moment.pay, getattr(node, "name", "")
    match node:
        case Name("pay"):
            amount = cell.yearly_pay * pay.of_last_year
        case Name("pay_at_exit"):
            amount = cell.yearly_pay * pay.in_force
        case Name("earnings"):
            amount = cell.earnings * pay.share_earned + cell.yearly_pay * pay.still_to_earn
        case Call("AVERAGE_PAY", (Constant(most),)):
            amount, label = cell.yearly_pay * pay.average(int(most)), f"{label}({most:g})"
        case Call("ACCOUNT"):
            amount, label = Account(node, moment, cell).balance, f"{label} {len(table)}"
        case _:
            return None
    return table.column(label, moment.title, lambda: amount)

"""The actuarial model of docs/methods.md. The other rooms enter it only here."""

from pensiun.transforms.model.columns import Found, Lookup, Table, collected
from pensiun.transforms.model.formulas import own_data
from pensiun.transforms.model.ledger import tables as ledger_tables
from pensiun.transforms.model.ledger.book import Ledger
from pensiun.transforms.model.members import ages
from pensiun.transforms.model.members.cells import MODEL_COLUMNS, Population, group
from pensiun.transforms.model.members.coverage import covered
from pensiun.transforms.model.members.dates import years_between
from pensiun.transforms.model.members.needs import lacking
from pensiun.transforms.model.members.oddities import oddities, unused_retirement_rates
from pensiun.transforms.model.results import cashflows, factors, outlook, pensioners, specimens
from pensiun.transforms.model.results.career import careers
from pensiun.transforms.model.results.certain import benefits_and_pensions
from pensiun.transforms.model.results.illustration import illustrate
from pensiun.transforms.model.results.leaving import chances, lump_sums
from pensiun.transforms.model.results.methods import METHODS, cost_of, liability_of
from pensiun.transforms.model.results.rights import rights
from pensiun.transforms.model.results.valuation import Outcome, Valuation, value
from pensiun.transforms.model.tables.pay import year_of_pay
from pensiun.transforms.model.tables.scenarios import (
    Scenario,
    Tabulate,
    commutation_parts,
    scenarios,
    stored_scenario,
)
from pensiun.transforms.model.tables.stack import Stack, stacks

__all__ = [  # noqa: RUF022
    # The members, and whether they can be valued
    "MODEL_COLUMNS", "Population", "ages", "covered", "group", "lacking", "oddities",
    "unused_retirement_rates", "years_between",
    # Their tables
    "Scenario", "Stack", "Tabulate", "commutation_parts", "scenarios", "stacks", "stored_scenario",
    # The figures
    "METHODS", "Outcome", "Valuation", "careers", "cost_of", "illustrate", "liability_of", "value",
    "benefits_and_pensions", "cashflows", "chances", "lump_sums", "outlook", "rights",
    "specimens",
    # The rows behind them, for `explain` and the member's workbook
    "Found", "Ledger", "Lookup", "Table", "collected", "factors",
    "ledger_tables", "own_data", "pensioners", "year_of_pay",
]  # fmt: skip

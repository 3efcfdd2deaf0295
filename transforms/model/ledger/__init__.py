"""The ledger: a row for each cell and period, with every way of leaving."""

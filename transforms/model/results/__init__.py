"""Sums over the ledger: factors, costs, later years and cash flows."""

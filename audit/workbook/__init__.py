"""One member's ledger as a workbook of live formulas, in which an auditor can redo it."""

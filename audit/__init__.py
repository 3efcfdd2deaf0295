"""The auditor's tools: rerun, diff and explain."""

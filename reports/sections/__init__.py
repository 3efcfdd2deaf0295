"""The sections of the reports, one subject a file. `kinds` puts them in order."""

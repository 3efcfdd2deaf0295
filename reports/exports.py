"""One frame as a file of the kind that its name says."""

from io import BytesIO
from pathlib import Path

import polars as pl

from pensiun.reports.sheets import Book
from pensiun.reports.text_cells import write_csv
from pensiun.store.files import whole_file, write_whole


def write_frame(frame: pl.DataFrame, path: Path, sheet: str) -> None:
    kind = path.suffix.lower()
    if kind == ".xlsx":
        # Money is shown to the cent, but a column of small numbers may be rates.
        small = (c.name for c in frame if c.dtype.is_float() and not (c.abs() >= 1000).any())
        with Book(path) as book:
            book.table(sheet, frame, formats=dict.fromkeys(small, "General"))
    elif kind == ".csv":
        with whole_file(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, frame.columns, frame.iter_rows())
    else:
        frame.write_parquet(content := BytesIO())  # Polars has no OSError for a full disk.
        write_whole(path, content.getvalue())

"""A seeded synthetic census of any size, clean or as a personnel department would save it."""

import sys
from datetime import date
from pathlib import Path

import polars as pl

YEAR_END = date(2025, 12, 31)
_MONTHS = "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember"


def _uniform(stream: int) -> pl.Expr:
    return (pl.col("n").hash(seed=stream) % 1_000_003) / 1_000_003


def members(count: int) -> pl.DataFrame:
    age = 21 + 34.4 * _uniform(1)
    service = (age - 20) * _uniform(2)

    def years_ago(years: pl.Expr) -> pl.Expr:
        return pl.lit(YEAR_END) - pl.duration(days=(years * 365.25).cast(pl.Int64))

    return pl.select(n=pl.int_range(count)).select(
        member_id=pl.col("n").cast(pl.String).str.zfill(8),
        sex=pl.when(_uniform(3) < 0.6).then(pl.lit("M")).otherwise(pl.lit("F")),
        birth_date=years_ago(age),
        entry_date=years_ago(service),
        salary=(4e6 + 2e7 * _uniform(4) ** 2).cast(pl.Int64),
    )


def write_clean(count: int, path: Path) -> None:
    members(count).write_csv(path)


def write_messy(count: int, path: Path) -> None:
    """The same members, with a title, Indonesian headers, month names, rupiah and a totals row."""
    birth, pay = pl.col("birth_date"), pl.col("salary")
    month = birth.dt.month().replace_strict(dict(enumerate(_MONTHS.split(), 1)))
    groups = [(pay // 1000**power % 1000).cast(pl.String).str.zfill(3) for power in (1, 0)]
    rows = members(count).select(
        "member_id",
        pl.col("sex").replace({"M": "L", "F": "P"}),
        pl.format("{} {} {}", birth.dt.day(), month, birth.dt.year()).alias("birth_date"),
        pl.col("entry_date").dt.strftime("%d/%m/%Y"),
        pl.format("Rp {}.{}.{},-", pay // 10**6, *groups).alias("salary"),
    )
    body = rows.write_csv(include_header=False, separator=";", line_terminator="\r\n")
    head = "DATA PESERTA – 2025;;;;\r\n;;;;\r\nNIP;L/P;Tgl. Lahir;TMT Peserta;Gaji Pokok (Rp)\r\n"
    path.write_bytes(f"{head}{body}Jumlah;;;;Rp 1.000.000,-\r\n".encode("cp1252"))


if __name__ == "__main__":
    form, size, target = sys.argv[1:]
    {"clean": write_clean, "messy": write_messy}[form](int(size), Path(target))

"""The commands and their arguments."""

import argparse
import glob
import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pensiun.data import EXAMPLES

_RUN = "a run id, a unique prefix of one, a valuation's name, or latest"
_STORE = "where runs are kept (default: $PENSIUN_STORE, or ./valuations)"


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a date such as 2025-12-31") from None


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text} is not a whole number, 0 or more")
    return int(text)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *rest: Any, **named: Any) -> None:
        from importlib.metadata import version

        print(f"pensiun {version('pensiun')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "pensiun",
        description="Auditable valuations of defined-benefit pension plans.",
        epilog="Start with: pensiun init plan && pensiun value plan/valuation.toml",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.add_argument("--store", metavar="DIR", help=_STORE)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(module: str, name: str, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(module=module)
        sub.add_argument("--store", metavar="DIR", default=argparse.SUPPRESS, help=_STORE)
        return sub.add_argument

    def overrides(add: Any) -> None:
        add("--census", metavar="FILE", type=Path, help="in place of census.path")
        add("--date", metavar="D", type=_date, help="in place of valuation_date")
        add("--skip-invalid", action="store_true", help="leave out the rows that have errors")

    def language(add: Any) -> None:
        add("--lang", choices=("en", "id"), default="en", help="of the file: English or Indonesian")

    add = command("drafting", "init", "start a folder: an example, or a draft for your census")
    add("folder", metavar="DIR", type=Path)
    add("--example", metavar="NAME", choices=EXAMPLES, help=", ".join(EXAMPLES))
    add("--from", dest="census", metavar="FILE", type=Path, help="draft a config for this census")
    add("--date", metavar="D", type=_date, help="the draft's valuation date")
    add("--extends", metavar="FILE", type=Path, help="the house basis that the draft starts from")

    add = command("drafting", "next", "draft the next period's config")
    add("config", metavar="CONFIG", type=Path)
    add("--date", metavar="D", type=_date, help="its valuation date (default: a year on)")
    add("--out", metavar="FILE", type=Path, help="default: beside CONFIG, named for the year")

    add = command("checking", "check", "read and check the inputs, and store nothing")
    add("configs", metavar="CONFIG", type=Path, nargs="+")
    overrides(add)
    add("--settings", action="store_true", help="print the merged config, with each key's file")
    add("--out", metavar="FILE", type=Path, help="write every finding to FILE.xlsx or FILE.csv")
    add("--json", action="store_true", help="print a JSON object a line, with the doubts' tokens")
    language(add)

    add = command("valuing", "value", "value one plan or many, and store the runs")
    add("configs", metavar="CONFIG", type=Path, nargs="+")
    overrides(add)
    add("--direct", action="store_true", help="without Prefect (or set PENSIUN_DIRECT=1)")
    add("--dask", metavar="ADDRESS", help="on the Dask cluster whose scheduler is there")
    add("--json", action="store_true", help="print one JSON object a line")

    add = command("practice", "status", "show where each config stands, without valuing it")
    add("configs", metavar="CONFIG", type=Path, nargs="+")
    add("--out", metavar="FILE", type=Path, help="write FILE.xlsx or FILE.html")
    add("--json", action="store_true", help="print one JSON list")

    add = command("verifying", "approve", "mark a run as the final one for its name and date")
    add("run", metavar="RUN", help=_RUN)
    add("--by", metavar="NAME", required=True, help="who approves it")
    add("--replace", metavar="REASON", help="in place of the run that is final now")

    add = command("practice", "study", "compare exits and pay with what was assumed")
    add("names", metavar="NAME", nargs="+", help="valuations' names, which are pooled")
    add("--years", metavar="N", type=_count, default=5, help="how far back (default: 5)")
    add("--out", metavar="FILE", type=Path, help="write FILE.html, with charts")
    add("--json", action="store_true", help="print one JSON list")
    language(add)

    command("querying", "runs", "list the runs")

    add = command("querying", "sql", "query the results")
    add("query", metavar="QUERY", nargs="?", help="SQL, or a ready-made query; none lists those")
    add("parameters", metavar="VALUE", nargs="*", help="for the query's $1, $2, ...")
    add("--run", default="latest", help=f"{_RUN} (the default), or all")
    add("--format", choices=("table", "csv", "json"), default="table")
    add("--out", metavar="FILE", type=Path, help="write FILE.xlsx, FILE.csv or FILE.parquet")

    add = command("querying", "catalog", "write a DuckDB file with the views over all runs")
    add("file", metavar="FILE", type=Path)

    add = command("auditing", "explain", "show one member's calculation, step by step")
    add("members", metavar="MEMBER", nargs="+", help="a member_id, or several")
    add("--run", default="latest", help=_RUN)
    add("--method", metavar="M", help="one method only")
    add("--scenario", metavar="S", default="base")
    add("--out", metavar="FILE", type=Path, help="write FILE.xlsx, in formulas; may hold {member}")
    language(add)

    add = command("verifying", "verify", "check stored files against their hashes")
    add("run", metavar="RUN", nargs="?", help=f"{_RUN}; every run by default")

    add = command("auditing", "rerun", "value a run's stored inputs again, and compare")
    add("run", metavar="RUN", help=_RUN)

    add = command("auditing", "diff", "compare two runs, or a run with another actuary's list")
    add("runs", metavar="RUN", nargs=2, help=f"{_RUN}; the second may be a file")
    add("--method", metavar="M", help="the cost method that the file is compared with")
    add("--liability", metavar="HEADER", help="the file's column of liabilities")
    add("--cost", metavar="HEADER", help="the file's column of normal or service costs")

    add = command("serving", "serve", "value at each year-end, on a schedule")
    add("configs", metavar="CONFIG", type=Path, nargs="+")
    add("--cron", metavar="EXPR", required=True, help='such as "0 6 15 1 *": 06:00 on 15 January')
    add("--timezone", metavar="TZ", default="UTC", help="such as Asia/Jakarta (default: UTC)")
    add(
        "--retries",
        metavar="N",
        type=_count,
        default=30,
        help="for a late census (default: 30, about a day)",
    )
    add("--skip-invalid", action="store_true", help="leave out the rows that have errors")

    add = command("reporting", "report", "write a run's report or workbook")
    add(
        "runs",
        metavar="RUN",
        nargs="*",
        help=f"{_RUN}; several for one report; or configs, for one each",
    )
    add(
        "--out",
        metavar="FILE",
        type=Path,
        required=True,
        help="FILE.docx, FILE.html or FILE.xlsx; may hold {name}",
    )
    add("--kind", choices=("accounting", "funding", "methods"), help="default: what fits the run")
    add("--method", metavar="M", help="the cost method to report (default: puc, or the first)")
    add("--details", metavar="FILE", type=Path, help="a TOML file with the client and the actuary")
    add("--template", metavar="FILE", type=Path, help="a .docx with your styles and letterhead")
    add("--members", action="store_true", help="add each member's figures, as an appendix")
    add(
        "--lang",
        choices=("en", "id", "id,en", "en,id"),
        metavar="L",
        default="en",
        help="en, id, or id,en for both",
    )

    add = command("tables", "tables", "show the built-in mortality tables and their sources")
    add("name", metavar="NAME", nargs="?", help="print this table's rates")
    return parser


def _expanded(paths: list[Path], parser: argparse.ArgumentParser) -> list[Path]:
    """cmd.exe and PowerShell leave wildcards to the program."""
    found = []
    for path in paths:
        if not {"*", "?"} & set(str(path)) or os.path.lexists(path):
            found.append(path)
        elif matches := glob.glob(str(path).replace("[", "[[]"), recursive=True):  # noqa: PTH207
            found += map(Path, sorted(matches))
        else:
            parser.exit(1, f"Error: no file matches {path}. Check the path.\n")
    return list(dict.fromkeys(found)) if found != paths else paths


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "configs" in arguments:
        arguments.configs = _expanded(arguments.configs, parser)
    if arguments.command == "init" and arguments.census and arguments.example:
        parser.error("give --from or --example, and not both")
    if (
        arguments.command == "init"
        and not arguments.census
        and (arguments.date or arguments.extends)
    ):
        parser.error("--date and --extends go with --from")
    if arguments.command == "check" and arguments.census and len(arguments.configs) > 1:
        parser.error("--census goes with one CONFIG")
    if arguments.command == "study" and not arguments.years:
        parser.error("--years must be 1 or more")
    if arguments.command == "report":
        arguments.configs = _expanded(
            [Path(n) for n in arguments.runs if n.endswith(".toml")], parser
        )
        if arguments.configs and not all(name.endswith(".toml") for name in arguments.runs):
            parser.error("give runs or configs, and not both")
    if arguments.command == "value":
        if arguments.dask and arguments.direct:
            parser.error("--dask runs through Prefect, so it cannot go with --direct")
        if arguments.census and (len(arguments.configs) > 1 or arguments.dask):
            parser.error("--census goes with one CONFIG, and without --dask")
        by_default = os.environ.get("PENSIUN_DIRECT", "").lower() in ("1", "true", "yes")
        arguments.direct = arguments.direct or (by_default and not arguments.dask)
    return arguments

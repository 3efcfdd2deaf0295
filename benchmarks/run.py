"""Times whole processes side by side, and checks that all sides give the same totals.

Usage: run.py [NAME ...], with names from BENCHMARKS; all of them by default. Needs Linux or macOS.
"""

import math
import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from plans import FURTHER_SCENARIOS, PLANS
from timing import WORK, Command, run, timed

HERE = Path(__file__).parent
PENSIUN = Path(sys.executable).with_name("pensiun")
MORTALITY = HERE.parent / "data" / "mortality" / "tmi2019.csv"
MILLION, CLIENTS = 1_000_000, 150
_RESULTS = ("pvfb", "pvfnc", "normal_cost", "actuarial_liability")
VECTOR_PYTHON = HERE.parent / ".venv-peer" / "bin" / "python"
RELEASED = HERE.parent / ".venv-released" / "bin" / "pensiun"

Line = tuple[str, str, bool]  # what was timed, the figure, and whether it meets its target


@cache
def census(count: int, form: str = "clean") -> Path:
    path = WORK / f"{form}-{count}.csv"
    run([sys.executable, HERE / "census.py", form, count, path])
    return path


def value(plan: str, count: int, form: str = "clean", direct: bool = True) -> Command:
    config = WORK / f"{plan}.toml"
    config.write_text(PLANS[plan])
    flags = ["--direct"] if direct else []
    return [PENSIUN, "value", config, "--census", census(count, form), "--store", "OUT", *flags]


@cache
def example(name: str, count: int, program: Path = PENSIUN) -> Path:
    """Its folder, with the first year's run in `store`."""
    folder = WORK / f"{name}-{count}-{program.parents[1].name}"
    run([program.with_name("python"), HERE / "examples.py", name, count, folder])
    run([program, "value", folder / "valuation.toml", "--direct", "--store", folder / "store"])
    return folder


def require_same_totals(*sources: str, columns: Sequence[str] = _RESULTS) -> None:
    """Each source is SQL for a table of results, with WORK for the working folder."""
    sums = ", ".join([*(f"sum({column})" for column in columns), "count(*)"])
    script = (
        "import duckdb, sys; print(*(v for row in duckdb.sql(sys.argv[1]).fetchall() for v in row))"
    )
    queries = [
        f"SELECT {sums} FROM {s.replace('WORK', str(WORK))} GROUP BY method ORDER BY method"
        for s in sources
    ]
    first, *others = (
        run([sys.executable, "-c", script, q]).splitlines()[-1].split() for q in queries
    )
    for other in others:
        if not all(
            math.isclose(float(a), float(b), rel_tol=1e-9)
            for a, b in zip(first, other, strict=True)
        ):
            sys.exit(f"The totals differ: {sources}")


def results(side: str) -> str:
    return f"'WORK/{side}/runs/*/results.parquet'"


def million() -> Iterator[Line]:
    script = [census(MILLION), MORTALITY]
    t = timed(
        9,
        simple=value("simple", MILLION),
        released=[RELEASED, *value("simple", MILLION)[1:]],
        floor=[sys.executable, HERE / "floor.py", *script, "OUT/results.parquet"],
        messy=value("simple", MILLION, "messy"),
        rich=value("rich", MILLION),
        scenarios=value("scenarios", MILLION),
    ) | timed(1, peer=[sys.executable, HERE / "peer.py", *script, "OUT/results.csv"])
    require_same_totals(
        results("simple"),
        results("messy"),
        results("released"),
        "'WORK/floor/results.parquet'",
        "'WORK/peer/results.csv'",
    )
    own = t["simple"].seconds
    times = {name: timing.seconds / own for name, timing in t.items()}
    further = (times["scenarios"] - 1) / FURTHER_SCENARIOS
    yield "1 million, simple plan", str(t["simple"]), t["simple"].megabytes < 1500
    yield (
        "The floor",
        f"{t['floor']}; Pensiun takes {1 / times['floor']:.2f} times",
        times["floor"] >= 0.4,
    )
    yield (
        "The last release",
        f"{t['released']}; {times['released']:.2f} times",
        times["released"] >= 1,
    )
    yield "The peer", f"{t['peer']}; {times['peer']:.1f} times Pensiun", times["peer"] >= 15
    yield "1 million, messy CSV", f"{t['messy']}; {times['messy']:.2f} times", times["messy"] <= 3
    yield "1 million, whole plan", f"{t['rich']}; {times['rich']:.2f} times", times["rich"] <= 2
    yield "Each further scenario", f"{further:.2f} of the first", further <= 0.5


def ten_million() -> Iterator[Line]:
    t = timed(3, one=value("simple", MILLION), ten=value("simple", 10 * MILLION))
    require_same_totals(results("one"), f"{results('ten')} WHERE member_id < '{MILLION:08}'")
    times = t["ten"].seconds / t["one"].seconds
    yield (
        "10 million",
        f"{t['ten']}; {times:.1f} times the million",
        times <= 11 and t["ten"].megabytes < 4000,
    )


def limited() -> Iterator[Line]:
    t = timed(3, limited=value("limited", 100_000))["limited"]
    yield "100,000, whole plan with a money limit", str(t), t.seconds < 30 and t.megabytes < 2000


def fund() -> Iterator[Line]:
    for plan, name in (("simple", "simple"), ("rich", "whole")):
        t = timed(3, without=value(plan, 100_000), funded=value(f"{plan}_fund", 100_000))
        times = t["funded"].seconds / t["without"].seconds
        yield f"100,000, {name} plan with a fund", f"{t['funded']}; {times:.2f} times", times <= 2


def year_end() -> Iterator[Line]:
    """The pension-fund example's second year, as it stands."""
    for count, rounds in ((2000, 5), (100_000, 1)):
        folder = example("pension-fund", count, RELEASED)
        whole = ["value", folder / "valuation-2025.toml", "--direct", "--store", "OUT"]
        sides = {"whole": [PENSIUN, *whole], "released": [RELEASED, *whole]}
        t = timed(rounds, folder / "store", **sides, smallest=value("simple", 10))
        own, times, share = (
            t["whole"],
            *(t["whole"].seconds / t[n].seconds for n in ("smallest", "released")),
        )
        is_met = times <= 2.5 if count == 2000 else share <= 0.6 and own.megabytes < 2000
        figure = f"{own}; {times:.1f} times the smallest, {share:.2f} of the release"
        yield f"{count:,}, a whole year-end", figure, is_met


def examples() -> Iterator[Line]:
    """Their first years, with no sensitivities."""
    for name in ("pension-fund", "psak219"):
        config = example(name, 100_000) / "one-scenario.toml"
        text = config.with_name("valuation.toml").read_text()
        config.write_text(text.replace("sensitivities = true", ""))
        t = timed(3, one=[PENSIUN, "value", config, "--direct", "--store", "OUT"])["one"]
        yield f"100,000, the {name} example", str(t), t.seconds < 10 and t.megabytes < 2000


def medical() -> Iterator[Line]:
    """Its second year, as it stands."""
    folder = example("medical", 100_000)
    whole = [PENSIUN, "value", folder / "valuation-2025.toml", "--direct", "--store", "OUT"]
    t = timed(1, folder / "store", medical=whole)["medical"]
    yield "100,000, the medical example", str(t), t.seconds < 15 and t.megabytes < 2000


def capped() -> Iterator[Line]:
    t = timed(capped=value("capped", 100_000), uncapped=value("uncapped", 100_000))
    times = t["capped"].seconds / t["uncapped"].seconds
    yield "100,000, a capped lump sum", f"{t['capped']}; {times:.2f} times uncapped", times <= 1.6
    if not VECTOR_PYTHON.exists():
        yield "1 million, a capped lump sum", "not compared: run `make peer` first", False
        return
    peer = [VECTOR_PYTHON, HERE / "vector_peer.py", census(MILLION), MORTALITY, "OUT/r.parquet"]
    t = timed(9, capped=value("capped", MILLION), vector=peer)
    require_same_totals(
        results("capped"),
        "(SELECT *, 'puc' AS method FROM 'WORK/vector/r.parquet')",
        columns=["actuarial_liability"],
    )
    times = t["capped"].seconds / t["vector"].seconds
    is_met = times <= 0.8 and t["capped"].megabytes < 1500
    yield "1 million, a capped lump sum", str(t["capped"]), t["capped"].megabytes < 1500
    yield "gaspatchio", f"{t['vector']}; Pensiun takes {times:.2f} times", is_met


def small() -> Iterator[Line]:
    t = timed(9, small=value("simple", 5000), help=[PENSIUN, "--help"])
    yield "5,000 members", str(t["small"]), t["small"].seconds < 1.5
    yield "--help", str(t["help"]), t["help"].seconds < 0.5
    report = [PENSIUN, "report", "--store", WORK / "small", "--out"]
    for kind, timing in timed(
        3, html=[*report, "OUT/r.html"], docx=[*report, "OUT/r.docx"], xlsx=[*report, "OUT/r.xlsx"]
    ).items():
        yield f"5,000 members, {kind} report", str(timing), timing.seconds < 5


def query() -> Iterator[Line]:
    configs = [WORK / f"plan-{number}.toml" for number in range(500)]
    for config in configs:
        config.write_text(
            PLANS["simple"]
            .replace('"bench"', f'"{config.stem}"')
            .replace("[census]", f"[census]\npath = '{census(20)}'")
        )
    valuing = [PENSIUN, "value", "--direct", "--store", WORK / "many"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, ([*valuing, *configs[half::2]] for half in (0, 1))))
    sql = "SELECT name, sum(actuarial_liability) FROM totals JOIN runs USING (run_id) GROUP BY name"
    t = timed(query=[PENSIUN, "sql", sql, "--run", "all", "--store", WORK / "many"])["query"]
    yield "Totals over 500 runs", str(t), t.seconds < 1


def practice() -> Iterator[Line]:
    """One separate command in ten is timed, and stands for the others."""
    run([sys.executable, HERE / "firm.py", CLIENTS, WORK / "firm"])
    first, second = (sorted(WORK.glob(f"firm/*/{n}.toml")) for n in ("valuation", "valuation-2025"))
    valuing, store = [PENSIUN, "value", "--direct", "--store"], WORK / "second"
    together = timed(1, first=[*valuing, "OUT", *first])["first"]
    apart = 10 * sum(
        timed(1, one=[*valuing, "OUT", config])["one"].seconds for config in first[::10]
    )
    share = together.seconds / apart
    yield f"{CLIENTS} clients in one command", f"{together}; {share:.2f} of one each", share <= 0.5
    timed(1, WORK / "first", second=[*valuing, "OUT", *second])
    t = timed(
        3,
        status=[PENSIUN, "status", *second, "--store", store],
        study=[PENSIUN, "study", *(config.parent.name for config in second), "--store", store],
    )
    yield f"{CLIENTS} clients, status", str(t["status"]), t["status"].seconds < 3
    yield f"{CLIENTS} clients, a pooled study", str(t["study"]), t["study"].seconds < 5


def flow() -> Iterator[Line]:
    os.environ["PREFECT_HOME"] = str(WORK / "prefect")
    os.environ.pop("PREFECT_API_URL", None)
    with subprocess.Popen(
        [sys.executable, HERE / "server.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        assert server.stdout
        os.environ["PREFECT_API_URL"] = server.stdout.readline().strip()
        for count in (5000, MILLION):
            t = timed(direct=value("simple", count), flow=value("simple", count, direct=False))
            more = t["flow"].seconds - t["direct"].seconds
            yield f"{count:,} as a flow", f"{t['flow']}; {more:.2f} s more", more <= 4


BENCHMARKS = {
    each.__name__: each
    for each in (
        million,
        ten_million,
        limited,
        fund,
        year_end,
        examples,
        medical,
        capped,
        small,
        query,
        practice,
        flow,
    )
}

if __name__ == "__main__":
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
        f"{platform.python_version()}"
    )
    try:
        for name in sys.argv[1:] or BENCHMARKS:
            for work, figure, is_met in BENCHMARKS[name]():
                print(f"{work:42}{figure:52}{'met' if is_met else 'MISSED'}", flush=True)
    finally:
        shutil.rmtree(WORK)

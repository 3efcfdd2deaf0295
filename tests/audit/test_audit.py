"""explain, rerun, diff and SQL."""

import json
import operator
import shutil
from pathlib import Path

import polars as pl
import pytest
from plans import by, random_case, simple_case
from pytest import approx
from real_plans import real_case
from stores import reseal

import pensiun
from pensiun.audit.explain import sections
from pensiun.audit.member import Member
from pensiun.schemas.views import VIEWS
from pensiun.store import manifest

STORED = sorted((Path(__file__).parents[1] / "stored").glob("format-*"))


@pytest.mark.parametrize("store", STORED, ids=lambda path: path.name)
def test_runs_of_released_formats_open_and_rerun(cli, store):
    shutil.copytree(store, "valuations")
    cli("verify")
    run = pensiun.open_run()
    for view in VIEWS:
        if f"{view}.parquet" in run.manifest["files"]:
            assert len(run.sql(f"FROM {view}")) == len(getattr(run, view)) > 0, view
        else:
            assert run.sql(f"FROM {view}").equals(getattr(run, view))
    cli("rerun", run.id)
    cli("explain", run.members["member_id"][0])
    cli("report", "--out", "report.xlsx")


@pytest.mark.parametrize("kind", [random_case, real_case])
@pytest.mark.parametrize("seed", range(600, 604))
def test_explain_can_be_followed_by_hand(cli, seed, kind):
    case = kind(seed)
    run = case.value(scenarios={"low": {"interest": 0.03}}, output={"sensitivities": True})
    results = by(run.results, "scenario", "member_id", "method")
    for member in case.naive_members():
        name = member.row["member_id"]
        tables = [s.table for s in sections(Member(run, name, "base", None)) if s.table is not None]
        exits = [table for table in tables if "chance" in table.columns]
        exits = pl.concat(
            [pl.DataFrame(schema={"chance": float, "earned": float}), *exits], how="diagonal"
        )
        factors = pl.col("^(chance|amount|share|discount|annuity)$").fill_null(1)
        exits = exits.drop_nulls("chance").with_columns(product=pl.reduce(operator.mul, factors))
        pvfb, costs = member.costs(member.x)
        assert exits["product"].sum() * member.row.get("pension", 1) == approx(pvfb, rel=1e-9)
        if member.status == "active":
            earned = (exits["product"] * exits["earned"]).sum()
            assert earned == approx(costs["puc"][1], rel=1e-9, abs=1e-6)
        assert (
            max(map(len, cli("explain", name, "--scenario", "mortality_up").out.splitlines()))
            <= 100
        )
    shown = cli("explain", "m0", "--method", "ean", "--scenario", "low").out
    assert f"{results['low', 'm0', 'ean']['pvfb']:,.2f}" in shown.splitlines()[5]


def test_explain_shows_the_row_and_the_formula(cli, plan):
    config = plan('["puc"]', '["ean"]')
    run = pensiun.value(config, Path(__file__).parents[1] / "intake/same-indonesian.csv")
    shown = cli("explain", "00102").out
    assert "Row 5 of" in shown
    assert "Rp 8.250.000,50" in shown
    line = next(line for line in shown.splitlines() if "NC = PVFB(e) / ä(e)" in line)
    top, bottom = (float(number.replace(",", "")) for number in line.split(" = ")[2].split(" / "))
    assert top / bottom == approx(run.results["normal_cost"][1], rel=1e-8)
    assert "leading zeros" in cli("explain", "102", status=1).err


@pytest.mark.parametrize(("factor", "status"), [(1 + 1e-12, 0), (1 + 1e-8, 1)])
def test_rerun_reports_what_another_release_stored(cli, plan, factor, status):
    run = pensiun.value(plan())
    Path("clean.csv").unlink()
    assert "identical" in cli("rerun", "latest").out
    changed = pl.col("normal_cost") * pl.when(member_id="00103").then(factor).otherwise(1)
    run.results.with_columns(changed).write_parquet(run.path / "results.parquet")
    reseal(run.path, versions=run.manifest["versions"] | {"polars": "0.1"})
    shown = " ".join(cli("rerun", "latest", status=status).out.split())
    assert "results normal_cost base, puc, 00103" in shown
    assert "polars 0.1" in shown


def test_diff(cli, plan):
    first = pensiun.value(plan())
    lines = Path("clean.csv").read_text().replace("15000000", "30000000").replace("00104", "00106")
    Path("clean.csv").write_text(lines)
    second = pensiun.value(plan("0.07", "0.065"))
    shown = " ".join(cli("diff", first.id, "latest").out.split())
    assert "Settings: 1 changed" in shown
    assert "assumptions.interest 0.07 0.065" in shown
    assert "1 added, 1 removed, 1 changed added: 00106 removed: 00104" in shown
    assert (
        f"{second.totals['actuarial_liability'][0] - first.totals['actuarial_liability'][0]:,.2f}"
        in shown
    )
    assert shown.partition("moved most")[2].split("- ")[-1].startswith("00103")


def test_ready_made_queries(cli, plan):
    def rows(*query):
        return json.loads(cli("sql", *query, "--format", "json").out)

    earlier = pensiun.value(plan("2025", "2024"))
    run = pensiun.value(plan())
    results, total = by(run.results, "member_id"), run.totals.row(0, named=True)
    assert rows("methods")[0]["normal_cost_percent_of_pay"] == approx(
        100 * total["normal_cost"] / (12 * 50500000.5)
    )
    assert [(row["ages"], row["0-4"], row["25-29"]) for row in rows("age_service")] == [
        ("25-29", 1, 0),
        ("35-39", 0, 0),
        ("40-44", 0, 0),
        ("50-54", 0, 2),
    ]
    assert rows("largest")[0]["member_id"] == "00103"
    assert rows("replacement_ratios")[0]["replacement_ratio"] == approx(0.025 * (25 + 10 / 12 + 6))
    bali, _ = rows("totals_by", "UNIT")
    assert (bali["grouped_by"], bali["pvfb"]) == (
        "Cabang Bali",
        approx(results["00103"]["pvfb"] + results["00104"]["pvfb"]),
    )
    assert rows("year_ends")[1]["change"] == approx(
        total["actuarial_liability"] - earlier.totals["actuarial_liability"][0]
    )
    assert rows("SELECT count(*) AS n FROM results", "--run", "all") == [{"n": 10}]
    assert rows("FROM career") == []
    assert len(rows("PIVOT members ON sex USING count(*) GROUP BY unit")) == 2
    assert "totals_by" in cli("sql").out
    assert "pensiun sql totals_by unit" in cli("sql", "totals_by", status=1).err
    assert "benefit_totals" in cli("sql", "FROM totls", status=1).err


def test_no_query_can_alter_a_run(cli, plan):
    run = pensiun.value(plan())
    for query in (
        f"COPY (SELECT 1) TO '{run.path}/totals.parquet'",
        f"EXPLAIN ANALYZE COPY (SELECT 1) TO '{run.path}/totals.parquet'",
        f"SELECT 1; ATTACH '{run.path}/commutation.duckdb'; SELECT 1",
        f"/* é */ COPY (PIVOT totals ON method) TO '{run.path}/totals.parquet'",
        "DELETE FROM results",
        "SET enable_external_access = true",
        "FROM read_csv('clean.csv')",
    ):
        cli("sql", query, status=1)
    cli("catalog", run.path / "commutation.duckdb", status=1)
    cli("catalog", "clean.csv", status=1)
    assert not list(manifest.damage(run.path))


def test_users_text_stays_text(cli):
    case = simple_case()
    case.members[0] |= {"member_id": "=1+1", "note": "a;=b"}
    case.members[1] |= {"member_id": "x'); --", "note": "\x1b[2J"}
    case.value(name="@O'Brien/../x", scenarios={"-a'b": {}})
    output = cli("sql", 'SELECT member_id, note, -1.5 AS "+n" FROM members', "--format", "csv").out
    assert output.splitlines()[:2] == ["member_id,note,'+n", '\'=1+1,"a;=b",-1.5']
    assert "\x1b" not in cli("sql", "FROM members").out
    assert "Stored result" in cli("explain", "x'); --", "--scenario=-a'b").out
    assert "@O'Brien/../x" in cli("runs").out

from datetime import date
from pathlib import Path

import pytest
from pytest import approx

import pensiun
from pensiun import PensiunError, data
from pensiun.ingest.rates import curves, files, steps, two_way
from pensiun.ingest.rates.doubts import Use
from pensiun.schemas.fields import TableFile


def read_rates(content, label, kind, **picked):
    return files.read_rates(content, TableFile(file=label, **picked), kind).by_sex


def read_curve(content, label, **picked):
    return curves.read_curve(content, TableFile(file=label, **picked), date(2025, 12, 31))[0]


RATES = {60: 0.125, 61: 0.25, 62: 1.0}


def xtbml(
    kind="Annuitant Mortality", axes=("Age",), tables=1, scaling=0, name="Synthetic", rates=RATES
):
    cells = (
        "".join(f'<Y t="{age}">{rate}</Y>' for age, rate in rates.items())
        + f'<Y t="{max(rates) + 1}"></Y><Y t="{max(rates) + 2}"/>'
    )
    named = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
    meta = f"<MetaData><ScalingFactor>{scaling}</ScalingFactor>{named}</MetaData>"
    table = f"<Table>{meta}<Values><Axis>{cells}</Axis></Values></Table>"
    about = f"<ContentType>{kind}</ContentType><TableName>{name}</TableName>"
    content = f"<ContentClassification>{about}</ContentClassification>"
    return f"<XTbML>{content}{table * tables}</XTbML>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "age,rate\n60,0.125\n61,0.25\n62,1.000\n",
        "Tabel uji\r\n\r\nUsia;qx\r\n60;0,125\r\n61;0,25\r\n62;1\r\nSumber: sintetis\r\n",
        "x\tq(x)\n62\t100%\n61\t25 %\n60\t12,5%\n63\t\n",
        "age,qx per 1000\n60,125\n61,250\n62,1000\n",
        "age,lx\n60,800\n61,700\n62,525\n63,0\n",
        "age,lx,qx\n60,800,0.125\n61,700,0.25\n62,525,1\n",
        "Umur,qx Laki-laki,qx Perempuan\n60,0.125,0.125\n61,0.25,0.25\n62,1,1\n",
        xtbml(),
    ],
)
def test_mortality_in_every_form(text, encoding):
    assert read_rates(text.encode(encoding), "t", "mortality") == {
        "M": approx(RATES),
        "F": approx(RATES),
    }


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("age,qx\n60,12.5\n61,25\n", "per thousand"),
        ("age,qx (%)\n60,0.01\n61,0.02\n", "could be fractions"),
        ("age,qx\n60,0.1\n62,0.2\n", "age 61 has no rate"),
        ("age,qx\n60,0.1\n61,\n62,0.2\n", "age 61 has no rate"),
        ("age,qx\n60,0.1\n60,0.2\n", "row 3"),
        ("age,qx\n60,0.1\n61,x1\n", "row 3"),
        ("age,qx\n60,0,1\n61,0,2\n", "semicolons"),
        ("age,qx\n60,-0.1\n", "outside"),
        ("age,male\n60,0.1\n", "female"),
        ("age,lx\n60,5\n61,6\n", "rises"),
        ("a,b\n60,0.1\n", "age and rate"),
        (xtbml(axes=("Age", "Duration"), tables=2), "select table"),
        (xtbml(tables=3), "3 tables"),
        (xtbml(kind="Projection Scale"), "improvement scale"),
        (xtbml(axes=("Age", "Year")), "Age and Year"),
        (xtbml(scaling=3), "per thousand"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + xtbml(), "entities"),
        ("<XTbML>", "well-formed"),
    ],
)
def test_a_doubtful_table_is_refused(text, said):
    with pytest.raises(PensiunError, match=said):
        read_rates(text.encode(), "t", "mortality")


def test_a_curve_is_linear_between_its_terms_and_flat_outside():
    curve = read_curve("Tenor (tahun);Yield (%)\n1;6,0\n10;6,9\n".encode("utf-8-sig"), "c")
    assert [curve.spot(term) for term in (-3, 1, 4, 10, 50)] == approx(
        [0.06, 0.06, 0.063, 0.069, 0.069]
    )
    with pytest.raises(PensiunError, match="% sign"):
        read_curve(b"term,rate\n1,6.0\n10,6.9\n", "c")


@pytest.mark.parametrize(
    ("name", "sex", "age", "rate", "last"),
    [
        ("tmi2019", "F", 110, 0.58702, 111),
        ("tmi1999", "M", 99, 0.4673913, 100),
        ("tmi1999", "F", 102, 0.4535714, 103),
        ("gam1971", "M", 5, 0.000456, 110),
        ("gam1971", "F", 109, 0.806309, 110),
        ("gam1983", "M", 109, 0.760215, 110),
        ("gam1983", "F", 5, 0.000171, 110),
    ],
)
def test_built_in_tables_have_their_sources_figures(name, sex, age, rate, last):
    rates = read_rates(data.mortality_file(name).read_bytes(), name, "mortality")[sex]
    assert (rates[age], max(rates)) == (rate, last)


def flat_table(name, first, last, rate=0.01):
    Path(name).write_text("age,qx\n" + "".join(f"{age},{rate}\n" for age in range(first, last + 1)))


def test_a_file_for_each_sex(plan):
    flat_table("m.csv", 15, 100, 0.02)
    flat_table("f.csv", 15, 100, 0.01)
    run = pensiun.value(plan('"tmi2019"', '{ male = "m.csv", female = "f.csv" }'))
    assert dict(run.sql("SELECT DISTINCT sex, q_death FROM commutation WHERE age = 40").rows()) == {
        "M": 0.02,
        "F": 0.01,
    }


def xtbml_pair(male_name, female_name):
    for path, name, rate in (("a.xml", male_name, 0.02), ("b.xml", female_name, 0.01)):
        Path(path).write_text(xtbml(name=name, rates=dict.fromkeys(range(15, 101), rate)))
    return '{ male = "a.xml", female = "b.xml" }'


@pytest.mark.parametrize(
    "names",
    [
        ("Synthetic - Male", "Synthetic - Female"),
        ("Synthetic - Male", "Synthetic, set back - Male"),
        ("Synthetic - Female", "Synthetic (20% Male Blend)"),
        ("Synthetic - Female", "Synthetic, males and females"),
    ],
)
def test_an_xtbml_file_for_each_sex(plan, names):
    run = pensiun.value(plan('"tmi2019"', xtbml_pair(*names)))
    rates = run.sql("SELECT DISTINCT sex, q_death FROM commutation WHERE age = 40")
    assert dict(rates.rows()) == {"M": 0.02, "F": 0.01}


@pytest.mark.parametrize("key", ["mortality", "mortality_in_service", "mortality_disabled"])
@pytest.mark.parametrize("names", [("T - Female, ANB", "T - Male, ANB"), ("T WOMEN", "T (Males)")])
def test_a_swapped_xtbml_pair_is_refused(plan, key, names):
    pair = xtbml_pair(*names)
    config = plan('"tmi2019"', pair) if key == "mortality" else plan(more=f"{key} = {pair}\n")
    with pytest.raises(PensiunError, match=rf"{key} has male = a\.xml.*female table.*Swap"):
        pensiun.value(config)


@pytest.mark.parametrize(
    ("first", "last", "key", "said"),
    [
        (24, 100, "mortality", r"no rate at age 23.*\nSee row 5 \(member 00104\)"),
        (15, 80, "mortality", "cut short"),
        (15, 54, "mortality_in_service", "no rate at age 55"),
        (15, 54, "withdrawal", "no rate at age 55"),
    ],
)
def test_a_missing_age_is_never_zero(plan, first, last, key, said):
    flat_table("t.csv", first, last)
    config = plan("tmi2019", "t.csv") if key == "mortality" else plan(more=f'{key} = "t.csv"\n')
    config.write_text(config.read_text().replace('service_basis = "months"', ""))
    with pytest.raises(PensiunError, match=said):
        pensiun.value(config)
    flat_table("t.csv", 23, 100 if key == "mortality" else 55)
    assert pensiun.value(config).totals["pvfb"][0] > 0


def test_a_pensioners_table_is_enough_until_solvency_needs_younger_ages(plan):
    flat_table("t.csv", 50, 100)
    tables = '"t.csv"\nmortality_in_service = "tmi2019"'
    assert pensiun.value(plan('"tmi2019"', tables)).totals["pvfb"][0] > 0
    with pytest.raises(PensiunError, match=r"no rate at age 26.*awaiting a pension"):
        pensiun.value(plan('"tmi2019"', tables, more="[fund]\nassets = 1\n"))


def test_a_pensioner_needs_a_table_even_with_an_annuity_factor(plan):
    Path("p.csv").write_text("id,age,status,pension\n1,70,retired,1000000\n")
    with pytest.raises(PensiunError, match=r"assumptions\.mortality.*annuity_factor"):
        pensiun.value(plan('"tmi2019"', '"none"\nannuity_factor = 10'), "p.csv")


SOA_EXPORT = """Table Name:,Synthetic
Content Type:,Annuitant Mortality

Table # ,1
Scaling Factor:,0
"Row, Column (if applicable)->AxisName:",Age

Row\\Column,1
60,0.125
61,0.25
62,1
"""
HMD = """Nowhere, Life tables (period 1x1), Total

  Year   Age     mx      qx    ax    lx
  2019    60   0.2   0.2   0.5   800
  2020    60   0.13  0.125 0.5   800
  2020    61   0.28  0.25  0.5   700
  2020    62+  1.4   1.0   0.7   525
"""


@pytest.mark.parametrize(
    ("text", "picked"),
    [
        ("Usia,TMI\n60,0.125\n61,0.25\n62+,1\n", {}),
        ("Usia,qx,\n,P,W\n60,0.125,0.125\n61,0.25,0.25\n62,1,1\n", {}),
        (",Pria,,Wanita,\nx,lx,qx,lx,qx\n60,8,0.125,8,0.125\n61,7,0.25,7,0.25\n62,5,1,5,1\n", {}),
        ("age,qx\nyears,‰\n60,125\n61,250\n62,1000\n", {}),
        ("Deaths per 1000\nage,qx\n60,125\n61,250\n62,1000\n", {}),
        ("age,old,new\n60,0.5,0.125\n61,0.5,0.25\n62,1,1\n", {"column": "new"}),
        (SOA_EXPORT, {}),
        (HMD, {"sheet": "2020"}),
        (xtbml(tables=2), {"table": 2}),
        (xtbml(rates={60: 8000, 61: 7000, 62: 5250, 63: 0}), {}),
    ],
)
def test_more_layouts_of_one_table(text, picked):
    assert read_rates(text.encode(), "t", "mortality", **picked) == dict.fromkeys(
        "MF", approx(RATES)
    )


def test_bands_and_terms():
    bands = "Usia;Tingkat\n< 30;6%\n30 s/d 39 tahun;3%\n40 – 49;1%\n50+;0%\n"
    rates = read_rates(bands.encode(), "t", "decrement")["F"]
    assert [rates[age] for age in (18, 29, 30, 49, 50, 99)] == [0.06, 0.06, 0.03, 0.01, 0, 0]
    with pytest.raises(PensiunError, match="repeats an age"):
        read_rates(b"age,rate\n20-30,0.1\n30-40,0.2\n", "t", "decrement")
    for text in (
        "Tenor (bulan),IGSYC\n6,5%\n24,6%\n",
        "term,rate\n6 bulan,5%\n2Y,6%\n",
        "Tenor dalam bulan\nTenor,rate,df\n6,5%,0.98\n24,6%,0.89\n",
    ):
        assert read_curve(text.encode(), "c").terms == (0.5, 2)


def test_a_column_is_picked_for_each_sex_and_one_for_both_is_pointed_out(plan):
    Path("t.csv").write_text("x,qx,qy\n" + "".join(f"{age},0.02,0.01\n" for age in range(101)))
    with pytest.raises(PensiunError, match=r'"qy" is not.*column = '):
        pensiun.value(plan("tmi2019", "t.csv"))
    men, women = (f'{{ file = "t.csv", column = "{name}" }}' for name in ("qx", "qy"))
    run = pensiun.value(plan('"tmi2019"', f"{{ male = {men}, female = {women} }}"))
    rates = run.sql("SELECT DISTINCT sex, q_death FROM commutation WHERE age = 40")
    assert dict(rates.rows()) == {"M": 0.02, "F": 0.01}
    assert "serves both sexes" in pensiun.value(plan('"tmi2019"', men)).warnings[0]


@pytest.mark.parametrize("rate", [lambda age: age * 8e-5, lambda age: 0.9 - age / 200])
def test_a_table_without_the_shape_of_mortality_is_refused(plan, rate):
    Path("t.xml").write_text(xtbml(rates={age: rate(age) for age in range(101)}))
    with pytest.raises(PensiunError, match="no mortality"):
        pensiun.value(plan("tmi2019", "t.xml"))


def test_a_table_of_accidents_is_refused_by_its_kind_whatever_its_shape(plan):
    rates = {age: 1e-4 * 1.07**age for age in range(101)}
    Path("t.xml").write_text(xtbml(rates=rates | {101: 1}))
    assert not pensiun.value(plan("tmi2019", "t.xml")).doubts
    Path("t.xml").write_text(xtbml(kind="ADB, AD&amp;D", rates=rates | {101: 1}))
    with pytest.raises(PensiunError, match="by accident alone"):
        pensiun.value(plan("tmi2019", "t.xml"))


def by_service(text):
    read = two_way.read_by_service(text.encode(), TableFile(file="t"), "M", "decrement", Use())
    return read and unless_stopped(*read)


@pytest.mark.parametrize(
    "text",
    [
        "Dalam persen\nUsia,0-4,5+\n18-39,10,1\n40-60,5,0.5\n",
        "Usia (%),0-4,5+\n18-39,10,1\n40-60,5,0.5\n",
        "Usia,0-4,5+\n18-39,100,10\n40-60,50,5\nper 1000\n",
    ],
)
def test_a_wide_table_has_one_unit_even_where_a_column_could_be_fractions(text):
    rates = by_service(text)
    assert (rates[30], rates[50]) == ({0: 0.1, 5: 0.01}, {0: 0.05, 5: 0.005})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Dalam persen\nUsia,0-4,5+\n18-60,1,0.1\n", "could be fractions"),
        ("Usia (%),0-4,5+\n18-60,1,0.1\n", "could be fractions"),
        ("Usia,0-4,5+\n18-22,9%,\n23-49,5%,1%\n50-60,2%,\n", "age 50 has no rate"),
        ("Dalam persen\nUsia,Masa Kerja,Tingkat\n18-60,0,0.9\n18-60,5,0.1\n", "could be fractions"),
        ("Usia,Masa Kerja,Tingkat,Direksi\n18-60,0,9%,1%\n18-60,5,1%,0%\n", '"Direksi" is not'),
    ],
)
def test_a_table_by_service_that_could_mean_two_things_is_refused(text, said):
    with pytest.raises(PensiunError, match=said):
        by_service(text)


def test_a_scale_by_year_follows_its_titles_unit():
    def scale(row):
        text = f"In percent\nage,2020,2021\n65,{row}\n"
        return unless_stopped(*two_way.read_scale(text.encode(), TableFile(file="t"), "M"))

    assert scale("1.2,0.4") == {65: {2020: 0.012, 2021: 0.004}}
    with pytest.raises(PensiunError, match="could be fractions"):
        scale("0.4,0.3")


@pytest.mark.parametrize("titles", [("Wanita", "Laki-laki"), ("Life table, Females", "Males")])
def test_text_files_whose_titles_show_a_swap_are_refused(plan, titles):
    for name, title in zip(("a.csv", "b.csv"), titles, strict=True):
        flat_table(name, 15, 100)
        Path(name).write_text(f"{title}\n{Path(name).read_text()}")
    assert not pensiun.value(plan('"tmi2019"', '{ male = "b.csv", female = "a.csv" }')).doubts
    with pytest.raises(PensiunError, match="Swap them"):
        pensiun.value(plan('"tmi2019"', '{ male = "a.csv", female = "b.csv" }'))


def test_a_curve_is_dated_by_its_name_where_nothing_in_it_has_a_date():
    def doubts(title):
        content = f"{title}\nterm,rate\n1,6%\n".encode()
        return curves.read_curve(content, TableFile(file="curve-2024.csv"), date(2025, 12, 31))[1]

    assert "dated 2024" in doubts("IGSYC")[0].message
    assert not doubts("IGSYC 30/12/2025")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("improvement = 0.5\nbase_year = 2019\n", "0.5 means 50%"),
        ("improvement = 0.01\nbase_year = 2091\n", "base_year is in the future"),
    ],
)
def test_an_unlikely_improvement_is_pointed_out(plan, keys, said):
    assert any(said in text for text in pensiun.value(plan(more=keys)).warnings)


def test_both_sexes_have_the_titles_unit_even_where_one_could_be_fractions():
    text = b"Per 1000\nUsia,Pria,Wanita\n30,1.5,0.8\n"
    assert read_rates(text, "t", "decrement") == {"M": {30: 0.0015}, "F": {30: 0.0008}}


def read_steps(text, **picked):
    return unless_stopped(*steps.read_steps(text.encode(), TableFile(file="t", **picked)))


def unless_stopped(table, doubts):
    if stops := [doubt for doubt in doubts if doubt.severity == "stop"]:
        raise PensiunError(*stops)
    return table


@pytest.mark.parametrize(
    "text", ["Bulan,Masa kerja\n1,0\n2,3\n", "No,Masa kerja,Hari,Bulan\n1,0,30,1\n2,3,60,2\n"]
)
def test_a_formulas_table_finds_its_keys_once_its_values_are_picked(text):
    assert read_steps(text, column="Bulan") == {0: 1, 3: 2}


def test_no_single_service_is_offered_from_a_table_by_service():
    with pytest.raises(PensiunError, match="by age and service"):
        read_rates(b"Usia,0-4,5+,Ket\n18-60,5%,1%,x\n", "t", "decrement")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Masa kerja,Bulan\ndi bawah 3,1\n3-5,2\ndi atas 5,4\n", {0: 1, 3: 2, 6: 4}),
        ("Dalam persen\nMasa kerja,Hak\n0,0\n5,50\n10,100\n", {0: 0, 5: 0.5, 10: 1}),
        ("No,Masa kerja,Bulan\n1,0,1\n2,3,2\n", {0: 1, 3: 2}),
        ("Usia,Tingkat per seribu\n20,0.5\n40,2\n", {20: 0.0005, 40: 0.002}),
        ("Grade,Santunan 1000 hari\n1,1000\n2,1500\n", {1: 1000, 2: 1500}),
        ("Usia,Tingkat (‰)\n20,0.5\n40,2\n", {20: 0.0005, 40: 0.002}),
        ("Tabel 1\nGrade,2025\n1,500\n2,750\nSumber: PKB 2024\n", {1: 500, 2: 750}),
    ],
)
def test_a_formulas_table_keeps_its_worded_steps_and_its_unit(text, expected):
    assert read_steps(text) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Masa kerja,Bulan\n0,1\n3,2\nseterusnya,4\n", "row 4.*not a number"),
        ("Masa kerja,Bulan\nkurang dari 1,1\n1,2\n", "row 2.*not a number"),
        ("Dalam ribuan rupiah\nGrade,Santunan\n1,500\n", "in full"),
        ("Gaji;Tarif\n0;0%\n60.000-250.000;5%\n", "row 3.*not a number"),
        ("Masa kerja;Bulan\n0;0\n0,5-1,5;1\n", "row 3.*not a number"),
        ("Bulan,Masa kerja\n1,0\n2,3\n", 'Pick from "Bulan", "Masa kerja"'),
        ("Grade,Santunan (Rp 000)\n1,500\n", "in full"),
        ("Dalam persen\nUsia,Tingkat\n20,0.5\n", "could be fractions"),
    ],
)
def test_a_formulas_table_that_could_mean_two_things_is_refused(text, said):
    with pytest.raises(PensiunError, match=said):
        read_steps(text)


def test_a_run_that_was_stored_with_swapped_tables_still_opens(cli, plan, monkeypatch):
    config = plan('"tmi2019"', xtbml_pair("T - Female", "T - Male"))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("pensiun.ingest.config.loader.stated_sex", lambda *_: None)
        run = pensiun.value(config)
    assert "00104" in cli("explain", "00104").out
    cli("rerun", run.id)

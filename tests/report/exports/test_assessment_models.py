"""The files for assessment models, read back by readers that follow the formats' descriptions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning
from depmgam.report.exports.assessment_models import write_assessment_files
from depmgam.results.series import stacked


def read_lowestoft(path):
    """Two lines of heading; then for each index its name, years, timing, ages, and a row for every year."""
    text = path.read_text(encoding="ascii")
    assert "#" not in text
    lines = text.splitlines()
    assert all(line and line == line.strip() for line in lines)
    lines, indices = lines[2:], []
    while lines:
        name, years, timing, ages = lines[:4]
        assert name[0].isalpha()
        (first, last), (youngest, oldest) = map(int, years.split()), map(int, ages.split())
        sex, effort, start, end = map(float, timing.split())
        rows = np.array([line.split() for line in lines[4 : 5 + last - first]], float)
        assert (sex, effort) == (1, 1)
        assert 0 <= start <= end <= 1
        assert (rows[:, 0] == 1).all()
        table = pd.DataFrame(rows[:, 1:], range(first, last + 1), range(youngest, oldest + 1))
        indices.append((table.mask(table == -1), (start, end)))
        lines = lines[5 + last - first :]
    return indices


@pytest.fixture(scope="module")
def result(run_small):
    return run_small(6, eggs={"formula": "~ s(x, y, k=20)"}, observation={"fit": False}, report={"fleet": 4})


def in_year(result, year, start=None, **tables):
    tows = result.tables["tows"]
    time = tows["time"] - tows["time"].min() + pd.Timestamp(start or f"{year}-04-01", tz="UTC")
    tables = {**result.tables, "tows": tows.assign(time=time), **tables}
    return replace(
        result, name="Anchoa, Cádiz #1", year=year, tables={k: v for k, v in tables.items() if v is not None}
    )


def write(folder, *results):
    write_assessment_files(stacked([(each.year, each.estimates) for each in results]), results, folder)
    return {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}


def test_a_run_gives_its_index_ages_and_weights(result, pick, tmp_path):
    files = write(tmp_path, in_year(result, 2024))
    index, ages = files["ss3_index.csv"], files["ss3_ages.csv"]
    table = (
        result.tables["numbers_at_age"].query("method == 'gam' and age_class != 'all'").set_index("age_class")
    )
    assert list(index) == ["year", "month", "fleet", "obs", "se_log"]
    assert index.iloc[0, [0, 2, 3]].tolist() == pytest.approx([2024, 4, pick(result, "ssb")])
    assert 4 < index["month"][0] < 4.5
    assert np.sqrt(np.expm1(index["se_log"][0] ** 2)) == pytest.approx(pick(result, "ssb", "cv"))
    assert list(ages)[:9] == [
        "year",
        "month",
        "fleet",
        "sex",
        "part",
        "ageerr",
        "Lbin_lo",
        "Lbin_hi",
        "Nsamp",
    ]
    assert ages.iloc[0, 3:8].tolist() == [0, 0, 1, -1, -1]
    shares = ages[table.index].iloc[0]
    np.testing.assert_allclose(shares, table["share"])
    assert (shares * (1 - shares)).sum() / ages["Nsamp"][0] == pytest.approx(
        (table["se_share"] ** 2).sum(), rel=1e-3
    )
    np.testing.assert_allclose(files["stock_weights.csv"][table.index].iloc[0], table["weight"] / 1000)


def test_a_triennial_series_with_a_year_without_ages_and_a_plus_group(result, pick, tmp_path):
    table = result.tables["numbers_at_age"].query("method == 'gam' and age_class != 'all'")
    grouped = table[:3].assign(age_class=["1", "2", "3+"])
    years = [
        in_year(result, 2016),
        in_year(result, 2019, numbers_at_age=None),
        in_year(result, 2022, numbers_at_age=grouped),
    ]
    files = write(tmp_path, *years)
    (ssb, _), (numbers, _) = read_lowestoft(tmp_path / "survey.dat")
    assert ssb[-1].dropna().to_dict() == pytest.approx(dict.fromkeys([2016, 2019, 2022], pick(result, "ssb")))
    assert list(numbers.dropna().index) == files["ss3_ages.csv"]["year"].tolist() == [2016, 2022]
    assert list(numbers) == [1, 2, 3]
    old = table[2:]
    assert numbers[3][2016] == pytest.approx(old["number"].sum() / 1000)
    weights = files["stock_weights.csv"].set_index("year")["3"]
    assert weights[2016] == pytest.approx(np.average(old["weight"], weights=old["number"]) / 1000)
    assert np.isnan(weights[2019])


@pytest.mark.parametrize(("year", "months", "edge"), [(2024, (1, 1.3), 0), (2023, (12.7, 13), 1)])
def test_a_cruise_over_new_year_stays_within_its_year(result, tmp_path, year, months, edge):
    files = write(tmp_path, in_year(result, year, "2023-12-27"))
    assert months[0] <= files["ss3_index.csv"]["month"][0] < months[1]
    start, end = read_lowestoft(tmp_path / "survey.dat")[0][1]
    assert (start, end)[edge] == edge
    assert end - start < 0.05


def test_without_adults_the_index_is_egg_production(result, pick, tmp_path):
    eggs = result.estimates[result.estimates["quantity"] != "ssb"]
    files = write(tmp_path, replace(in_year(result, 2024, numbers_at_age=None), estimates=eggs))
    assert list(files) == ["ss3_index.csv"]
    assert files["ss3_index.csv"]["obs"][0] == pytest.approx(pick(result, "egg_production") / 1e9)


def test_ages_that_are_not_years_are_left_out_with_a_warning(result, tmp_path):
    table = result.tables["numbers_at_age"].replace({"age_class": {"1": "young"}})
    with pytest.warns(DepmWarning, match="young"):
        assert list(write(tmp_path, in_year(result, 2024, numbers_at_age=table))) == ["ss3_index.csv"]

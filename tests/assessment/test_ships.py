"""Series in which every year has the same eggs, and ship B catches exactly 40% of what ship A does."""

from dataclasses import replace

import numpy as np
import pytest

import depmgam

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def series(read_small, small_survey):
    tows = small_survey.stations

    def year(number, ships, reference):
        ship = np.resize(ships, len(tows))
        table = tows.assign(ship=ship, efarea=tows["efarea"] / np.where(np.char.upper(ship) == "B", 0.4, 1))
        survey = read_small(
            tows=table,
            adults=None,
            eggs={"formula": "~ s(x, y, k=20)"},
            series={"peels": 0},
            observation={"catchability": {"ship": reference}},
        )
        return replace(survey, year=number)

    def run(*years, replicates=0):
        surveys = [year(number, *each) for number, each in enumerate(years, 2001)]
        return depmgam.run_series(surveys, replicates=replicates, jobs=1)

    return run


def production(result, column="estimate"):
    return result.estimates.query("method == 'gam' and region == 'all' and quantity == 'egg_production'")[
        column
    ].to_numpy()


def codes(result):
    return [{finding.code for finding in each.findings} for each in result.results]


def test_a_year_of_the_other_ship_takes_the_ratio_and_its_error(series):
    years = (["A", "B"], "A"), (["A"], "A"), (["B"], "A"), (["b"], "b")
    result = series(*years, replicates=12)
    table = result.results[2].tables["gear_catchability"].set_index("level")
    assert list(table["tows"] > 0) == [False, True]
    ratio, cv = table.loc["B", ["catchability", "cv"]]
    assert abs(np.log(ratio / 0.4)) < 2 * cv
    assert production(result)[2:] == pytest.approx(production(result)[1] * 0.4 / ratio, rel=0.03)
    assert result.results[2].tables["variance"].set_index("source").loc["catchability", "cv"] > cv / 2
    assert not any("catchability-other-scale" in each for each in codes(result))


def test_years_that_name_two_references_are_given_at_the_earlier(series):
    first, second = production(series((["A", "B"], "A"), (["A", "B"], "B")))
    assert second == pytest.approx(first, rel=0.02)


def test_a_year_that_nothing_links_to_the_reference_is_named(series):
    result = series((["A"], "A"), (["B"], "B"))
    assert ["catchability-other-scale" in each for each in codes(result)] == [False, True]
    with pytest.raises(depmgam.InputError, match=r'2002.*refers to "A"'):
        series((["A"], "A"), (["B"], "A"))


def test_one_survey_needs_its_reference(run_small, small_survey):
    with pytest.raises(depmgam.InputError, match='refers to "A"'):
        run_small(tows=small_survey.stations.assign(ship="B"), observation={"catchability": {"ship": "A"}})

import pytest

import depmgam
from depmgam.assessment import with_sensitivity
from depmgam.simulate import Scenario, simulate_survey

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


def test_each_row_is_the_run_that_its_choice_names(run_small, read_small, pick):
    table = with_sensitivity(run_small(), read_small()).tables["sensitivity"].set_index("choice")
    assert (table["failure"] == "").all()
    other = run_small(eggs={"family": "nb"})
    assert table["ssb"]["Negative binomial egg counts"] == pytest.approx(pick(other, "ssb"))


def test_mortality_can_be_fixed_under_a_formula_that_has_age(run_small, read_small):
    eggs = {"estimator": "cohorts", "formula": "n ~ s(x, y, k=15, by=P0) + age + offset(log(efarea))"}
    table = with_sensitivity(run_small(eggs=eggs), read_small(eggs=eggs)).tables["sensitivity"]
    fixed = table[table["choice"].str.startswith("Z fixed")]
    assert list(fixed["failure"]) == ["", ""] and fixed["egg_production"].is_monotonic_increasing


def test_a_year_varies_within_its_series_and_is_refused_without_it(tmp_path, pick):
    files = [
        simulate_survey(Scenario(year=year, tows=120, hauls=12), seed=year).write(tmp_path / str(year))
        for year in (2023, 2024)
    ]
    surveys = [depmgam.read_survey(file) for file in files]
    series = depmgam.run_series(surveys, replicates=0)
    with pytest.raises(depmgam.InputError, match="the whole series"):
        with_sensitivity(series.results[-1])
    found = with_sensitivity(series)
    assert set(found.tables["sensitivity"]["year"]) == {2023, 2024}
    table = found.results[-1].tables["sensitivity"].set_index("choice")
    other = depmgam.run_series([each.with_settings(eggs={"family": "nb"}) for each in surveys], replicates=0)
    assert table["ssb"]["Negative binomial egg counts"] == pytest.approx(pick(other.results[-1], "ssb"))


def test_adults_alone_vary_how_their_hauls_are_read(small_survey, pick):
    def read(**adults):
        return depmgam.read_survey({"adults": adults}, adults=small_survey.adults)

    table = with_sensitivity(depmgam.run(read(), replicates=0), read()).tables["sensitivity"]
    other = depmgam.run(read(spawning_days=[1]), replicates=0)
    found = table.set_index("choice")["S"]["S from day-1 follicles alone"]
    assert found == pytest.approx(pick(other, "S", method="traditional"))

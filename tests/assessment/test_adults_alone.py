import pytest

import depmgam
from depmgam.adults import haul_parameters
from depmgam.assessment import check_survey
from depmgam.traditional import haul_mean


@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_adults_alone_give_the_means_over_their_hauls_and_no_biomass(small_survey, pick):
    survey = depmgam.read_survey({"adults": dict.fromkeys("WRFS", "constant")}, adults=small_survey.adults)
    hauls = haul_parameters(survey.fish)
    plain, replicated = depmgam.run(survey, replicates=0), depmgam.run(survey, replicates=60)
    assert set(plain.estimates["quantity"]) == {"W", "R", "F", "S", "daily_fecundity"}
    for name in "WS":
        mean = haul_mean(hauls.values[name], hauls.sizes[name])
        assert pick(plain, name, method="traditional") == pytest.approx(mean.value)
        assert pick(plain, name, "se", method="traditional") == pytest.approx(mean.se, rel=1e-4)
        assert pick(replicated, name, "se", method="traditional") == pytest.approx(mean.se, rel=0.3)
        assert plain.grid[name].to_numpy() == pytest.approx(mean.value)


@pytest.mark.parametrize("eggs", [True, False])
@pytest.mark.parametrize(
    ("formula", "cause"), [("constant", None), ("~ s(x, y, k=50)", "formula for W"), ("~ sst", '"sst"')]
)
def test_a_check_foresees_a_formula_that_the_hauls_cannot_bear(small_survey, tmp_path, eggs, formula, cause):
    path = small_survey.write(tmp_path)
    text = path.read_text(encoding="utf-8") if eggs else '[adults]\nfile = "adults.csv"\n'
    path.write_text(text.replace("[adults]", f'[adults]\nW = "{formula}"'), encoding="utf-8")
    errors = [str(problem) for problem in check_survey(path).problems if problem.severity == "error"]
    assert [cause in error for error in errors] == ([True] if cause else [])

import pytest

from depmgam import InputError
from depmgam.assessment.adults_alone import fit_adults_alone


def first_haul_only(name):
    return lambda fish: fish.assign(**{name: fish[name].where(fish["haul"] == "1", "")})


LINE = {"fecundity": {"slope": 400}}


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (lambda fish: fish.assign(ovary_free_weight="", batch_fecundity=""), LINE, "F needs"),
        (lambda fish: fish.assign(batch_fecundity=""), {}, "batch count"),
        (first_haul_only("pof_day"), {}, "S needs"),
        (
            lambda fish: fish.assign(pof_day=fish["pof_day"].replace({"1": "none", "2": "none"})),
            {},
            "S is zero",
        ),
        (
            lambda fish: fish.assign(
                ovary_free_weight=fish["ovary_free_weight"].where(fish["hydrated"] == "1")
            ),
            {},
            "hydrated females needs 3",
        ),
        (lambda fish: fish, {"fecundity": {"slope": 400, "intercept": -1e6}}, "F is zero"),
    ],
)
@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_a_check_foresees_what_the_adult_steps_refuse_and_its_remedy_works(
    lab, follow, change, settings, cause
):
    def fit():
        return fit_adults_alone(lab.read())

    lab.adults = change(lab.adults)
    lab.settings = {"ageing": {}, "adults": lab.settings["adults"] | settings}
    with pytest.raises(InputError, match=cause):
        fit()
    (error,) = [problem for problem in lab.problems() if problem.severity == "error"]
    assert cause in error.message
    follow(error)
    assert all(problem.severity != "error" for problem in lab.problems())
    assert fit().totals()["daily_fecundity"] > 0

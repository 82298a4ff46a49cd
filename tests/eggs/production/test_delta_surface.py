import tomllib

import pytest

import depmgam
from depmgam.simulate import Scenario, simulate_survey

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def run_with(sharing, tmp_path_factory):
    """The true egg production of a simulated survey, and a function that runs it with other egg settings."""
    simulated = simulate_survey(Scenario(tows=300, hauls=12), seed=1001)
    path = simulated.write(tmp_path_factory.mktemp("survey"))
    chosen = tomllib.loads(path.read_text(encoding="utf-8"))
    chosen["area"]["cell_km"] = 15

    def run(replicates=0, **eggs):
        changed = {**chosen, "eggs": {**chosen["eggs"], "formula": "~ s(x, y, k=25) + s(perp)", **eggs}}
        return depmgam.run(
            sharing(depmgam.read_survey(changed, folder=path.parent)), replicates=replicates, jobs=1
        )

    return simulated.truth.egg_production, run


@pytest.mark.parametrize("family", ["delta_gamma", "delta_lognormal"])
def test_a_delta_surface_finds_the_true_production_and_is_stored(family, run_with, tmp_path):
    truth, run = run_with
    result = run(replicates=20, family=family)
    found = result.estimates.query("method == 'gam' and region == 'all' and quantity == 'egg_production'")
    assert found["estimate"].item() == pytest.approx(truth, rel=0.3)
    assert 0.03 < found["cv"].item() < 0.4
    result.fits["eggs"].save(tmp_path / "eggs.gam")
    assert depmgam.load_fit(tmp_path / "eggs.gam").family.name == family


@pytest.mark.parametrize(
    ("eggs", "message"),
    [
        ({"family": "delta_gamma", "estimator": "cohorts"}, "the cohorts' mortality"),
        ({"family": "delta_nb"}, "Egg counts need|count of 1 or more"),
    ],
)
def test_what_a_delta_surface_cannot_estimate_is_refused(eggs, message, run_with):
    with pytest.raises(depmgam.InputError, match=message):
        run_with[1](**eggs)

import numpy as np
import pytest

from depmgam import gam
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.smoothing.fitting.approach import approach
from depmgam.smoothing.fitting.search import FIT_PRECISION, Search
from depmgam.smoothing.fitting.start import cold_start


@pytest.mark.parametrize("gamma", [1.0, 1.4])
@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("poisson", "GCV.Cp"),
        ("quasipoisson", "GCV.Cp"),
        ("quasipoisson", "ML"),
        ("nb", "REML"),
        ("tw", "REML"),
    ],
)
def test_the_short_cut_leads_to_the_optimum_that_newtons_method_finds_alone(
    make_tows, egg_formula, family, method, gamma
):
    fit = gam(egg_formula, make_tows(rows=600, waves=2.0), family=family, method=method, gamma=gamma)
    posterior = fitted_model(fit).posterior
    start = cold_start(posterior.problem)
    alone = Search(posterior.problem, start.anchor).run(start, FIT_PRECISION)
    closer, is_near = approach(posterior.problem, start)
    assert is_near
    assert closer.parameters[0] == pytest.approx(alone.parameters[0], abs=0.5)
    np.testing.assert_allclose(posterior.solution.parameters, alone.parameters, atol=2e-3)


def test_with_a_straight_term_the_search_starts_from_the_usual_smoothness(make_tows):
    fit = gam("count ~ s(x, y, k=25) + s(age) + offset(log(area))", make_tows(rows=600), family="nb")
    problem = fitted_model(fit).posterior.problem
    start = cold_start(problem)
    closer, is_near = approach(problem, start)
    assert not is_near
    np.testing.assert_array_equal(closer.parameters, start.parameters)

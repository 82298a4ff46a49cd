import numpy as np
import pytest

from depmgam import gam


@pytest.mark.parametrize("unit", [1e-3, 1e5])
@pytest.mark.parametrize(
    "terms",
    [
        's(a, b, bs="ds", m=c(2, 0.5)) + s(c, bs="ds")',
        's(a, b, bs="gp") + s(c, bs="gp", m=-1)',
        's(c, group, bs="fs", xt="ds", k=6, m=1)',
    ],
)
def test_the_unit_of_distance_does_not_matter(terms, unit, simulated):
    """A tensor product of Duchon splines is no case: as in mgcv, its penalty depends on the unit."""
    moved = simulated.assign(**{name: (simulated[name] + 40) * unit for name in "abc"})
    one, other = (gam(f"normal ~ {terms}", data, method="REML") for data in (simulated, moved))
    np.testing.assert_allclose(other.fitted, one.fitted, atol=2e-3)


def test_a_duchon_spline_with_s_0_is_the_thin_plate_spline(simulated):
    duchon, thin = (gam(f'normal ~ s(a, c, bs="{basis}", k=20)', simulated) for basis in ("ds", "tp"))
    np.testing.assert_allclose(duchon.fitted, thin.fitted, atol=1e-4)


def test_a_gaussian_process_of_nearly_full_rank_is_kriging():
    x = np.linspace(0, 1, 30)
    y = np.sin(6 * x) + np.random.default_rng(1).normal(0, 0.2, 30)
    fit = gam('y ~ s(x, bs="gp", m=c(-3, 0.3), k=30)', {"x": x, "y": y}, method="REML")
    distance = np.abs(x[:, None] - x) / 0.3
    signal = (1 + distance) * np.exp(-distance)

    def kriged(nugget):
        inverse = np.linalg.inv(signal + nugget * np.eye(30))
        mean = inverse.sum(axis=0) @ y / inverse.sum()
        return mean + signal @ inverse @ (y - mean)

    assert min(np.abs(kriged(nugget) - fit.fitted).max() for nugget in np.geomspace(1e-3, 1, 300)) < 2e-3

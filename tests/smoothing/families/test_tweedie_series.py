import numpy as np
import pytest
from scipy import integrate, special, stats

from depmgam.smoothing.families.tweedie import distribution_function, saturated_likelihood


def tweedie_log_density(y, mean, scale, power):
    """From the definition: a Poisson number of Gamma clumps."""
    rate, shape = mean ** (2 - power) / (scale * (2 - power)), (2 - power) / (power - 1)
    clumps = np.arange(1, 2 * rate + 200)
    sizes = stats.gamma.logpdf(y, clumps * shape, scale=scale * (power - 1) * mean ** (power - 1))
    return special.logsumexp(stats.poisson.logpmf(clumps, rate) + sizes)


@pytest.mark.parametrize("power", [1.011, 1.1, 1.5, 1.9, 1.989])
@pytest.mark.parametrize("clumps", [0.01, 1, 39, 41, 190, 900, 9000, 11000])
def test_the_tweedie_series_sums_to_its_definition_for_any_number_of_clumps(power, clumps):
    log_scale = np.log(3 ** (2 - power) / (clumps * (2 - power)))

    def at(by_scale=0.0, by_power=0.0):
        unit = (power - 1) * (2 - power)  # of the power, as the search steps in it
        found = saturated_likelihood(np.log([3.0]), np.ones(1), log_scale + by_scale, power + unit * by_power)
        return np.multiply(found, [1, 1, 1, unit, unit**2, unit])

    found, step = at(), 2e-4
    assert found[0] == pytest.approx(tweedie_log_density(3.0, 3.0, np.exp(log_scale), power), abs=1e-7)
    by_scale, by_power = (np.subtract(at(*way), at(*-way)) / (2 * step) for way in step * np.eye(2))
    numerical = [by_scale[0], by_scale[1], by_power[0], by_power[3], by_power[1]]
    assert list(found[1:]) == pytest.approx(numerical, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize(("mean", "scale", "power"), [(2.0, 1.5, 1.4), (300.0, 0.2, 1.2), (5.0, 0.3, 1.9)])
def test_the_tweedie_distribution_function_integrates_its_density(mean, scale, power):
    y = 1.03 * mean
    area = integrate.quad(
        lambda x: np.exp(tweedie_log_density(x, mean, scale, power)), 0, y, points=[0.8 * y]
    )[0]
    zero = np.exp(-(mean ** (2 - power)) / (scale * (2 - power)))
    found = distribution_function(np.array([0.0, y]), np.full(2, mean), scale, power)
    assert found == pytest.approx([zero, zero + area], abs=1e-6)

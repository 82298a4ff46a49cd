from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, bam, gam, load_fit
from depmgam.smoothing.families import read_family
from depmgam.smoothing.families.exponential import Gaussian, Poisson
from depmgam.smoothing.families.links import LINKS
from depmgam.smoothing.families.negative_binomial import NegativeBinomial
from depmgam.smoothing.families.tweedie import Tweedie

COUNTS = pd.DataFrame({"n": [1, 3, 2, 6, 9, 4, 0, 7], "line": list("aabbccdd")})


@dataclass(frozen=True)
class Inflated(Poisson):
    """Its mean is that of the counts times `factor`."""

    factor: float = 2.0

    def loss(self, response, weights, shape):
        return super().loss(self.factor * response, weights, shape)


class LikePoisson(Gaussian):
    def loss(self, response, weights, shape):
        return Poisson("poisson", self.link).loss(response, weights, shape)


def test_families_have_labels_for_prose():
    names = ["tw", "Tweedie(1.5)", "nb", "quasipoisson", "quasibinomial", "poisson", "gaussian", "Gamma"]
    assert ", ".join(read_family(name).label for name in names) == (
        "Tweedie, Tweedie, negative binomial, quasi-Poisson, quasi-binomial, Poisson, Gaussian, Gamma"
    )


@pytest.mark.parametrize("fitter", [gam, bam])
def test_a_subclass_keeps_its_behaviour_in_fits_refits_and_cross_validation(fitter):
    family = Inflated("poisson", LINKS["log"], factor=3.0)
    fit = fitter("n ~ 1", COUNTS, family=family)
    assert fit.family is family
    assert fit.fitted.iloc[0] == pytest.approx(3 * 4.0, rel=1e-5)
    assert fit.refit(response=np.full(8, 5.0)).fitted.iloc[0] == pytest.approx(3 * 5.0, rel=1e-5)
    predicted = fit.cross_validate(by="line").predictions["predicted"]
    assert predicted.iloc[0] == pytest.approx(3 * 28 / 6, rel=1e-5)


def test_a_gaussian_with_another_loss_is_not_solved_in_one_step():
    data = COUNTS.assign(n=COUNTS["n"] + 1, x=np.arange(8.0))
    own = gam("n ~ x", data, family=LikePoisson("gaussian", LINKS["identity"]))
    expected = gam("n ~ x", data, family="poisson", link="identity")
    assert own.coefficients == pytest.approx(expected.coefficients, rel=1e-4)


def test_an_object_keeps_its_link_theta_and_scale():
    assert gam("n ~ 1", COUNTS, family=NegativeBinomial("mine", LINKS["sqrt"], 3)).theta == 3
    known = gam("n ~ 1", COUNTS, scale=2.0).family
    assert gam("n ~ 1", COUNTS, family=known).covariance[0, 0] == pytest.approx(2 / 8)
    assert gam("n ~ 1", COUNTS, family=known, scale=-1).scale == pytest.approx(COUNTS["n"].var())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": Poisson("poisson", LINKS["log"]), "link": "sqrt"}, "different links"),
        ({"family": Tweedie("tw", LINKS["log"], 2.5)}, "power must lie between 1 and 2"),
        ({"family": Inflated("poisson", LINKS["log"]), "engine": "pygam"}, "pygam"),
    ],
)
def test_an_object_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        gam("n ~ 1", COUNTS, **options)


@pytest.mark.parametrize("family", [Inflated("poisson", LINKS["log"]), Poisson("mine", LINKS["log"])])
def test_a_family_that_would_load_as_another_is_not_saved(family, tmp_path):
    with pytest.raises(InputError, match="would not load as itself"):
        gam("n ~ 1", COUNTS, family=family).save(tmp_path / "fit.gam")
    assert not list(tmp_path.iterdir())


def test_an_object_of_our_own_is_saved(tmp_path):
    family = NegativeBinomial("negbin", LINKS["sqrt"], 3)
    gam("n ~ 1", COUNTS, family=family).save(tmp_path / "fit.gam")
    assert load_fit(tmp_path / "fit.gam").family == family


@pytest.mark.parametrize("name", ["truncated_poisson", "truncated_nb(0.7)", "ziP(theta=c(-0.6, 0.3))"])
@pytest.mark.parametrize("location", [1e-3, 0.8, 9.0])
def test_a_count_familys_moments_and_information_are_sums_over_its_likelihood(name, location):
    family = read_family(name)
    counts, theta = np.arange(family.mean_range[0], 600.0), family.theta_from(0.0)
    loss, at = family.loss(counts, np.ones(len(counts)), 0.0), np.full(len(counts), location)
    half_deviance, _, curvature = loss.rows(np.log(at))
    chance = np.exp(loss._best - half_deviance)
    mean, higher = family.mean(at, theta, 1.0)[0], family.mean(at * 1.00001, theta, 1.0)[0]
    assert (chance.sum(), chance @ counts) == pytest.approx((1, mean))
    assert chance @ (counts - mean) ** 2 == pytest.approx(family.variance(at, theta)[0])
    assert chance @ curvature == pytest.approx(loss.fisher(np.log(at))[0][0])
    assert (higher - mean) / (1e-5 * location) == pytest.approx(
        family.mean_slope(at, theta, 1.0)[0], rel=1e-4
    )
    np.testing.assert_allclose(
        family.probability_range(counts, at, 1.0, 1.0, theta)[1], chance.cumsum(), atol=1e-9
    )


def test_a_beta_response_of_zero_is_moved_with_a_warning(simulated):
    with pytest.warns(DepmWarning, match="cannot be 0 or 1.*delta_gam"):
        gam("I(successes / trials) ~ c", simulated, family="betar")

import subprocess
import sys

import numpy as np
import pytest

from depmgam import InputError, gam, load_fit

pygam = pytest.importorskip("pygam")


def test_the_engine_gives_plain_pygams_fit_at_the_same_penalties(egg_formula, tows):
    fit = gam(egg_formula, tows, family="poisson", engine="pygam")
    terms = pygam.te(0, 1, n_splines=7, lam=fit.sp.tolist()) + pygam.l(2, lam=0)
    columns = tows[["x", "y", "age"]].to_numpy()
    counts, areas = tows["count"].to_numpy(), tows["area"].to_numpy()
    plain = pygam.PoissonGAM(terms, tol=1e-7).fit(columns, counts, exposure=areas)
    np.testing.assert_allclose(fit.fitted, plain.predict(columns, exposure=areas), rtol=1e-4)
    assert fit.edf == pytest.approx(plain.statistics_["edof"], rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("count ~ s(x, y, k=25) + s(age) + offset(log(area))", "quasipoisson"),
        ("count ~ s(x, y, k=25, by=I(0 * x + 1)) + age + offset(log(area))", "quasipoisson"),
        ("I(count * (y < 100)) ~ s(x, y, k=25) + age + offset(log(area))", "quasipoisson"),
        ("I(count + 1) ~ s(x, y, k=25) + offset(log(area))", "Gamma(link=log)"),
        ('log1p(count) ~ s(x, y, bs="ts", k=20) + offset(-0.2 * age)', "gaussian"),
        ('I(pmin(count, 10) / 10) ~ s(x, y, bs="ts", k=20)', "quasibinomial"),
        ("count ~ 1", "gaussian"),
    ],
)
def test_the_two_engines_agree_roughly_on_fits_and_refits(formula, family, tows):
    weights = np.random.default_rng(1).exponential(size=400)
    ours, theirs = (
        gam(formula, tows, family=family, method="REML", engine=name) for name in ("depmgam", "pygam")
    )
    for one, other in ((ours, theirs), (ours.refit(weights), theirs.refit(weights))):
        assert other.converged
        assert np.abs(other.fitted - one.fitted).sum() / one.fitted.sum() < 0.15
        assert other.fitted.sum() == pytest.approx(one.fitted.sum(), rel=0.02)


def test_doubling_every_net_area_halves_pygams_density(egg_formula, tows, grid):
    once, twice = (
        gam(egg_formula, tows.assign(area=times * tows["area"]), family="quasipoisson", engine="pygam")
        for times in (1, 2)
    )
    np.testing.assert_allclose(twice.predict(grid), once.predict(grid) / 2, rtol=1e-4)


def test_few_hauls_give_a_fit_that_saves_and_checks(tows, tmp_path):
    fit = gam('log(density) ~ s(x, y, bs="ts", k=8)', tows.head(14), method="REML", engine="pygam")
    fit.save(tmp_path / "fit.gam")
    loaded = load_fit(tmp_path / "fit.gam")
    assert loaded.engine == "pygam"
    assert loaded.check().converged
    assert np.corrcoef(loaded.predict(tows), np.log(tows["density"]))[0, 1] > 0.5


@pytest.mark.parametrize("family", ["tw", "nb", "binomial(link='probit')"])
def test_families_that_pygam_lacks_are_refused_by_name(family, tows):
    with pytest.raises(InputError, match=f"pygam cannot fit {family[:2]}"):
        gam("I(count > 0) ~ s(x)", tows, family=family, engine="pygam")


def test_without_the_extra_the_message_says_what_to_install():
    script = "import sys, depmgam; sys.modules['pygam'] = None\n"
    script += "depmgam.gam('y ~ 1', {'y': [1, 2]}, engine='pygam')"
    finished = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=False
    )
    assert "pip install pygam" in finished.stderr

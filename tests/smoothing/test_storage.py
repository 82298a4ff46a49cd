import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import InputError, bam, delta_gam, gam, load_fit
from depmgam.smoothing.fit_attributes import fitted_model

EVERY_KIND = (
    'count ~ group + s(a, b, k=8) + s(c, bs="ps", k=5, by=rank) + ti(c, hour, bs=c("cr", "cc"), k=4)'
    ' + s(vessel, bs="re") + factor(trials > 10) + offset(log(weight))'
)


def second_format(simulated):
    """The fit in reference/format_2.gam, which has every record that the format added."""
    formula = (
        'count ~ group + poly(b, 2) + s(a, c, bs="so", k=4, xt=list(bnd=square, n.knots=1, nmax=50))'
        ' + s(hour, bs="gp", k=4, by=group, id=1) + s(noise, group, bs="fs", xt="ds", m=1, k=3)'
    )
    env = {"square": [(0, 0), (1, 0), (1, 1), (0, 1)]}
    options = {"family": "quasipoisson", "scale": 3, "offset": "log(weight)", "discrete": True}
    return bam(formula, simulated.head(120), env=env, **options)


def third_format(simulated):
    """The fit in reference/format_3.gam, which has every record that the format added."""
    formula = (
        'count ~ s(vessel, bs="mrf", xt=list(nb=nb)) + s(a, b, bs="sos", k=4) + c + s(c, k=4)'
        " + offset(log(weight))"
    )
    nb = {f"v{at}": [f"v{other}" for other in (at - 1, at + 1) if 0 < other < 10] for at in range(1, 10)}
    return delta_gam(
        formula,
        simulated.head(100),
        family="nb",
        presence="~ t2(a, c, k=3)",
        env={"nb": nb},
        control={"maxit": 300},
    )


def fourth_format(simulated):
    """The fit in reference/format_4.gam, which is in blocks and has every record that the format added."""
    formula = (
        'count ~ vessel + s(a, by=vessel, bs="cr", k=6, id=1) + s(c, vessel, bs="fs", xt="cr", k=6)'
        " + s(b, k=4)"
    )
    return gam(formula, simulated, family="nb")


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        (EVERY_KIND, "tw"),
        ("cbind(successes, trials - successes) ~ s(a)", "binomial('probit')"),
        ("count ~ 1", "negbin(3)"),
        ("count ~ s(c, k=5)", "ziP(b=0.2)"),
        ("count ~ c", "ziP(theta=c(-0.5, 0.1))"),
        ("I(successes / trials) ~ s(c, k=5)", "betar(link=cauchit, eps=0.01)"),
        ("positive ~ t2(a, c, k=3)", "quasi(link=power(1/3), variance='mu^2')"),
        ("positive ~ s(a, c, bs='sos', k=8)", "lognormal"),
    ],
)
def test_a_loaded_fit_predicts_summarises_and_refits_the_same(formula, family, simulated, tmp_path):
    data = simulated.set_index([simulated["vessel"].rename("ship"), simulated.index])
    fit = gam(formula, data, family=family, method="REML")
    fit.save(tmp_path / "eggs.gam")
    loaded = load_fit(tmp_path / "eggs.gam")
    pd.testing.assert_frame_equal(loaded.predict(simulated, se=True), fit.predict(simulated, se=True))
    pd.testing.assert_series_equal(loaded.predict(), fit.fitted)
    assert repr(loaded.summary()) + repr(loaded.check()) == repr(fit.summary()) + repr(fit.check())
    np.testing.assert_allclose(loaded.refit(data["weight"]).fitted, fit.refit(data["weight"]).fitted)
    assert "noise" not in loaded.data


def test_a_file_of_the_first_format_still_loads(simulated):
    loaded = load_fit(Path(__file__).parent / "reference" / "format_1.gam")
    again = gam(EVERY_KIND, simulated.head(60), family="tw")
    np.testing.assert_allclose(
        loaded.predict(simulated, se=True), again.predict(simulated, se=True), rtol=0.01
    )


def test_a_file_of_the_second_format_still_loads(simulated):
    loaded, again = load_fit(Path(__file__).parent / "reference" / "format_2.gam"), second_format(simulated)
    np.testing.assert_allclose(
        loaded.predict(simulated, se=True), again.predict(simulated, se=True), rtol=0.01
    )
    np.testing.assert_allclose(loaded.predict(), again.predict(), rtol=0.01)
    np.testing.assert_allclose(
        loaded.refit(np.arange(120) % 3).fitted, again.refit(np.arange(120) % 3).fitted, rtol=0.01
    )


def test_a_file_of_the_third_format_still_loads(simulated):
    loaded, again = load_fit(Path(__file__).parent / "reference" / "format_3.gam"), third_format(simulated)
    new = simulated.assign(vessel=simulated["vessel"].replace("v1", "v9"))
    np.testing.assert_allclose(loaded.predict(new, se=True), again.predict(new, se=True), rtol=0.01)
    weights = np.arange(100) % 10  # more zeros would separate the presences, and leave the fit to rounding
    np.testing.assert_allclose(loaded.refit(weights).fitted, again.refit(weights).fitted, rtol=0.01)


def test_a_file_of_the_fourth_format_still_loads(simulated):
    loaded, again = load_fit(Path(__file__).parent / "reference" / "format_4.gam"), fourth_format(simulated)
    assert fitted_model(loaded).model.coordinates.has_blocks
    np.testing.assert_allclose(
        loaded.predict(simulated, se=True), again.predict(simulated, se=True), rtol=0.01
    )
    np.testing.assert_allclose(
        loaded.refit(simulated["weight"]).fitted, again.refit(simulated["weight"]).fitted, rtol=0.01
    )


def test_a_newer_format_is_refused_with_advice(egg_fit, tmp_path):
    egg_fit.save(tmp_path / "fit.gam")
    with zipfile.ZipFile(tmp_path / "fit.gam") as old, zipfile.ZipFile(tmp_path / "newer.gam", "w") as new:
        new.writestr("fit.json", json.dumps({**json.loads(old.read("fit.json")), "version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade depmgam"):
        load_fit(tmp_path / "newer.gam")


def test_pickles_cut_files_and_missing_files_are_refused(egg_fit, tmp_path):
    path = tmp_path / "fit.gam"
    with pytest.raises(InputError, match="cannot be read"):
        load_fit(path)
    egg_fit.save(path)
    for content in (path.read_bytes()[:-200], pickle.dumps(egg_fit)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a saved fit"):
            load_fit(path)
    with pytest.raises(InputError, match="cannot be written"):
        egg_fit.save(tmp_path / "absent" / "fit.gam")

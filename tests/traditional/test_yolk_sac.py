import numpy as np
import pandas as pd
import pytest

from depmgam.errors import InputError
from depmgam.traditional import stratified_production, yolk_sac_cohorts


def test_yolk_sac_larvae_of_two_nets_lie_on_the_true_curve_and_tighten_mortality(patchy_survey):
    cohorts, tows = patchy_survey(4, 400)
    rng = np.random.default_rng(5)
    tows = tows.assign(lon=-122 + 0.01 * tows.tow, lat=35.0, temp=rng.uniform(12, 15, 400), efarea=0.05)
    hatching, end = 1000 / tows.temp / 24, 2000 / tows.temp / 24
    standing = 200 * (np.exp(-0.4 * hatching) - np.exp(-0.4 * end)) / 0.4
    ages = {"hatching_hours": "1000 / temp", "end_hours": "2000 / temp"}

    exact = pd.concat(
        [
            cohorts.assign(n=cohorts.efarea * 200 * np.exp(-0.4 * cohorts.age)).set_index("tow"),
            yolk_sac_cohorts(tows.assign(yolk_sac=standing * 0.05), **ages),
            yolk_sac_cohorts(
                tows.assign(efarea=0.2, yolk_sac=standing * 0.2 * 0.4).drop(columns="tow")[::5],
                retention=0.4,
                tows=tows,
                **ages,
            ),
        ]
    )
    found = stratified_production(exact, tows)
    assert found.estimate("p0").value == pytest.approx(200, rel=1e-4)
    assert found.estimate("mortality").value == pytest.approx(0.4, abs=1e-4)

    larvae = yolk_sac_cohorts(tows.assign(yolk_sac=rng.poisson(standing * 0.05)), **ages)
    with_larvae = stratified_production(pd.concat([cohorts.set_index("tow"), larvae]), tows)
    assert (
        with_larvae.estimate("mortality").se
        < 0.7 * stratified_production(cohorts, tows).estimate("mortality").se
    )


def test_a_catch_correction_given_as_a_raising_factor_is_refused():
    larvae = pd.DataFrame({"yolk_sac": [3], "efarea": [0.05]})
    with pytest.raises(InputError, match="give its inverse"):
        yolk_sac_cohorts(larvae, hatching_hours=70, end_hours=140, retention=2.7)

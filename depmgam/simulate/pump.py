"""A continuous egg sampler on a simulated survey, and tows that may be made only where it finds eggs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmgam.errors import InputError
from depmgam.simulate.development import STAGE_COLUMNS
from depmgam.simulate.sampling import catch_eggs
from depmgam.simulate.scenario import between, check_kind, check_ranges
from depmgam.simulate.stock import Stock, gamma_noise, stream
from depmgam.simulate.survey import SimulatedSurvey

_FEWEST_TOWS = 5


@dataclass(frozen=True, kw_only=True)
class Pump:
    """A continuous underway fish egg sampler (CUFES), and the rule for making a tow.

    Parameters
    ----------
    threshold : float
        A tow is made only after a sample with at least so many eggs a minute.
    tow_every : int
        A tow is made only at every so many stations.
    conversion : float
        The eggs that it catches in a minute where there is one under each m², on average.
    minutes : float
        The length of a sample.
    daily_cv : float
        The CV from day to day of its share of the eggs, as the wind stirs them past its inlet.
    sample_cv : float
        That of its share from sample to sample.
    shared_cv : float
        That of the small patches of eggs which a sample and its tow both meet.
    """

    threshold: float = between(0.0, 0, 1e6)
    tow_every: int = between(1, 1, 1000)
    conversion: float = between(0.015, 1e-6, 10)
    minutes: float = between(20.0, 1, 360)
    daily_cv: float = between(0.4, 0, 2)
    sample_cv: float = between(0.5, 0, 2)
    shared_cv: float = between(0.5, 0, 2)

    def __post_init__(self) -> None:
        check_ranges(self)


def with_pump(survey: SimulatedSurvey, pump: Pump | None = None) -> SimulatedSurvey:
    """Sail a simulated survey again, with a pump sample at every station and a tow where the rule asks.

    Parameters
    ----------
    survey : SimulatedSurvey
        From `simulate_survey`. Its stock, its track and its adults stay.
    pump : Pump, optional
        By default a tow is made at every station.

    Returns
    -------
    SimulatedSurvey
        With the pump's samples as `cufes`, and the tows that were made as `stations`.

    Examples
    --------
    >>> from depmgam.simulate import Scenario, simulate_survey
    >>> survey = with_pump(simulate_survey(Scenario(tows=200, hauls=10)), Pump(tow_every=4))
    >>> len(survey.cufes), len(survey.stations)
    (200, 50)
    """
    pump = Pump() if pump is None else pump
    check_kind("pump", pump, Pump)
    if survey.cufes is not None:
        raise InputError("This survey has a pump already. Start from what simulate_survey gave.")
    scenario, track = survey.scenario, survey.stations.drop(columns=[*STAGE_COLUMNS, "disintegrated"])
    stock, random = Stock(scenario), stream("pump", scenario.year, survey.seed)
    day = pd.factorize(track["time"].dt.date)[0]
    shared = gamma_noise(random, pump.shared_cv, len(track))
    share = gamma_noise(random, pump.daily_cv, day.max() + 1)[day] * gamma_noise(
        random, pump.sample_cv, len(day)
    )

    def caught(m2: pd.Series | np.ndarray) -> pd.DataFrame:
        return catch_eggs(random, random, stock, track.assign(efarea=m2 * shared))

    eggs = caught(pump.conversion * pump.minutes * share).filter(regex=r"^stage_|^disintegrated$").sum(axis=1)
    samples = track[["transect", "lon", "lat", "time", "temp"]].assign(minutes=pump.minutes, count=eggs)
    towed = (eggs / pump.minutes >= pump.threshold) & (np.arange(len(track)) % pump.tow_every == 0)
    if towed.sum() < _FEWEST_TOWS:
        raise InputError(f"This rule leaves {towed.sum()} tow(s). Lower threshold or tow_every.")
    tows = caught(track["efarea"]).assign(efarea=track["efarea"])[towed].reset_index(drop=True)
    return replace(survey, stations=tows, cufes=samples)

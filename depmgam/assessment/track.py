"""The track of the pump, and of any other sampler: the limits round it, and its place among the tows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geofun
from depmgam.eggs import StagedEggs, StageEnds
from depmgam.eggs.ageing.staged_eggs import stage_clean_tows
from depmgam.eggs.production.egg_model import Design
from depmgam.eggs.production.layout import Layout
from depmgam.eggs.production.samplers import Sampler, in_order_taken, reach_km
from depmgam.errors import warn
from depmgam.surfaces.covariates import OTHER_SAMPLER
from depmgam.survey import Survey
from depmgam.survey.settings.samplers import CUFES, section_of
from depmgam.survey.sphere import in_space

_FEWEST_WITH_EGGS = 5
_OF_PLACE = ("x", "y", "along", "perp", "area", "region", "inside")  # the geometry replaces a user's own


def samples_of(survey: Survey, name: str) -> pd.DataFrame:
    """A sampler's samples inside the limits."""
    samples = survey.extras[section_of(name)]
    return samples[samples["inside"]]


def _why_unused(survey: Survey, name: str) -> str:
    if survey.settings.eggs.estimator == "cohorts":
        return 'estimator = "cohorts"  is the 2004 procedure as published. Remove it from [eggs]'
    if (with_eggs := np.count_nonzero(samples_of(survey, name)["count"])) < _FEWEST_WITH_EGGS:
        return f"only {with_eggs} of its samples inside the limits have eggs. Check its counts"
    if not survey.tows.filter(regex=r"^stage_\d+$|^disintegrated$").to_numpy(float).any():
        return "no tow has an egg, so nothing gives its level. It did find eggs, and production is not zero"
    return ""


def fitted_samplers(survey: Survey) -> list[Sampler]:
    """The samplers that are fitted together with the tows."""
    found: list[Sampler] = []
    for name, settings in survey.settings.samplers_as("catch").items():
        if survey.has_eggs and not _why_unused(survey, name):
            first = found[-1].rows.stop if found else len(survey.tows)
            found.append(Sampler(name, settings, in_order_taken(samples_of(survey, name)), first))
    return found


def warn_of_unused_samplers(survey: Survey) -> None:
    for name in survey.settings.samplers_as("catch"):
        if reason := _why_unused(survey, name):
            warn(
                "sampler-unused",
                f"The spatial estimate does not use [{section_of(name)}], because {reason}. If the tows were "
                "made where it found eggs, they alone give too high a production.",
                subject=name,
            )


def track_stations(survey: Survey) -> pd.DataFrame | None:
    """The places round which limits are drawn, with any `transect`, or None if those are just the tows.

    The largest set of samples comes first, and the others add the places that it does not reach.
    """
    if not survey.has_eggs or survey.settings.season is not None:
        return None
    if survey.limits is not None and not fitted_samplers(survey):
        return None
    names = dict.fromkeys([*[CUFES] * bool(survey.settings.cufes), *survey.settings.samplers_as("catch")])
    sets = {name: own for name in names if len(own := samples_of(survey, name))}
    if not sets:
        return None
    found: list[pd.DataFrame] = []
    for name, own in sorted({"": survey.tows, **sets}.items(), key=lambda each: -len(each[1])):
        own = own.filter(["lon", "lat", "transect"])
        for other in found:
            km = KDTree(in_space(other["lon"], other["lat"])).query(in_space(own["lon"], own["lat"]))[0]
            own = own[km > reach_km(other)]
        if "transect" in own:
            own = own.assign(transect=own["transect"].map(f"{name} {{}}".format, na_action="ignore"))
        found += [own] * bool(len(own))
    stations = pd.concat(found, ignore_index=True)
    return stations if "transect" in found[0] else stations[["lon", "lat"]]


def with_samples_as_tows(survey: Survey, samplers: Sequence[Sampler]) -> Survey:
    """The survey with every sample for a tow, so that the sea and the covariates are those of them all."""
    shared = ["lon", "lat", "time", *survey.settings.covariate_names(), "period", "season_day"]
    others = [
        each.samples.filter(survey.tows.columns.intersection(shared))
        .assign(**{OTHER_SAMPLER: each.name})
        .set_axis(sample_labels(each.name, each.samples.index))
        for each in samplers
    ]
    tows = survey.tows.assign(**{OTHER_SAMPLER: ""})
    return replace(survey, tows=pd.concat([tows, *others]).rename_axis(tows.index.name))


def sample_labels(sampler: str, lines: Collection[int]) -> list[str]:
    """What stands for each sample in the index of a fit, where a tow has its line."""
    return [f"{line} of {sampler}" for line in lines]


@dataclass(frozen=True)
class WithSamplers:
    """A design that has other samplers beside the tows. `whole` is that of all their `samples`.

    `own` has any columns, such as `area`, that the tows have by themselves and not as a part of all.
    """

    whole: Design
    samples: pd.DataFrame
    samplers: Sequence[Sampler]
    own: Mapping[str, np.ndarray]
    geometry: geofun.SurveyGeometry

    def _as_eggs(self, eggs: StagedEggs) -> StagedEggs:
        """Every sample's catch as one stage, which is all that a design reads."""
        count = np.concatenate([eggs.totals(0.0)[0], *(each.samples["count"] for each in self.samplers)])
        return stage_clean_tows(
            pd.DataFrame({"temp": 15.0, "efarea": 1.0, "stage_1": count}), StageEnds([24])
        )

    def default_surfaces(self, eggs: StagedEggs, estimator: str) -> list[str]:
        return self.whole.default_surfaces(self._as_eggs(eggs), estimator)

    def lay_out(self, eggs: StagedEggs, names: Sequence[str], factors: Collection[str]) -> Layout:
        neutral = {name: value for each in self.samplers for name, value in each.neutral.items()}
        whole = self.whole.lay_out(self._as_eggs(eggs), names, factors)
        whole = replace(whole, tows=whole.tows.assign(**neutral), grid=whole.grid.assign(**neutral))
        added = [
            name for name in whole.tows if name in names or name not in self.samples or name in _OF_PLACE
        ]
        rows = whole.tows.iloc[: len(eggs.tows)]
        tows = eggs.tows.assign(**{name: rows[name].to_numpy() for name in added} | dict(self.own))
        return replace(
            whole, tows=tows, geometry=self.geometry, with_others=whole, samplers=tuple(self.samplers)
        )

"""The tables and findings of the pump, and of any other sampler beside the tows."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd

from depmgam.assessment.finding_log import recording
from depmgam.assessment.fitted import FittedEggs
from depmgam.assessment.inputs import covariates_of, egg_model_of
from depmgam.eggs import EggProduction
from depmgam.eggs.production.egg_model import OneCoverage
from depmgam.eggs.production.joint_estimator import JointProduction
from depmgam.eggs.production.samplers import in_order_taken
from depmgam.errors import InputError, gathered, warn
from depmgam.printing import listed
from depmgam.survey import Survey
from depmgam.survey.settings.samplers import CUFES, CufesSettings, section_of
from depmgam.traditional.cufes import high_density
from geofun.other_stations import with_own_reach

_LARGEST_CV = 0.3
_MOST_ERRORS_APART = 3.0


def sampler_tables(survey: Survey, production: EggProduction) -> dict[str, pd.DataFrame]:
    """Every sampler's `samples`. Those fitted with the tows have `sample_pairs` and a row of `samplers`."""
    if not survey.settings.other_samplers:
        return {}
    tables = {"samples": _samples(survey, production)}
    if isinstance(production, JointProduction):
        tables |= {"samplers": _samplers(survey, production), "sample_pairs": _pairs(production)}
        _warn_of_conversions(production)
    return tables


def _samples(survey: Survey, production: EggProduction) -> pd.DataFrame:
    """In the order taken. Those that were fitted have their sea's `area`, and the P0 observed and fitted."""
    fitted = {}
    if isinstance(production, JointProduction):
        layout, catch = production.layout, production.sampled_catch
        p0 = catch.fitted * production.period_scales[catch.period]
        for each, area in zip(layout.samplers, layout.sampler_areas, strict=True):
            observed = catch.eggs[each.rows] / catch.exposure[each.rows]
            columns = {"area": area, "p0_observed": observed, "p0": p0[each.rows]}
            fitted[each.name] = pd.DataFrame(columns, each.samples.index)
    tables = []
    for name in survey.settings.other_samplers:
        own = in_order_taken(survey.extras[section_of(name)])
        if name == CUFES and (pump := survey.settings.traditional.cufes) and survey.settings.season is None:
            own = own.join(_high_density(survey.extras[CUFES], pump))
        own = own.filter(["lon", "lat", "time", "count", "effort", "inside", "high"])
        own = own.assign(density=own["count"] / own["effort"])
        own = own.join(fitted[name]) if name in fitted else own
        tables.append(own.rename_axis("line").reset_index().assign(sampler=name))
    table = pd.concat(tables, ignore_index=True)
    return table[["sampler", *table.columns.drop("sampler")]]


def _high_density(samples: pd.DataFrame, pump: CufesSettings) -> pd.Series:
    """Whether each sample lies in the traditional estimate's high-density region."""
    transect = pd.factorize(samples["transect"])[0] if "transect" in samples else np.zeros(len(samples), int)
    high = high_density(samples["eggs_per_minute"].to_numpy() >= pump.threshold, transect, pump.consecutive)
    return pd.Series(high, samples.index, "Int64", "high")


def _pairs(production: JointProduction) -> pd.DataFrame:
    """The lines of each tow and its own sample, with the tow's eggs/m² and the sample's density."""
    tows, layout, tables = production.tows, production.layout, []
    for each, own in zip(layout.samplers, layout.own_samples, strict=True):
        samples = each.samples.iloc[own[own >= 0]]
        columns = {
            "tow": tows.index[own >= 0],
            "sample": samples.index,
            "tow_density": tows["density"].to_numpy()[own >= 0],
            "sample_density": (samples["count"] / samples["effort"]).to_numpy(),
        }
        tables.append(pd.DataFrame({"sampler": each.name, **columns}))
    return pd.concat(tables, ignore_index=True)


def _samplers(survey: Survey, production: JointProduction) -> pd.DataFrame:
    layout, patches, rows = production.layout, production.patches, []
    for at, (each, conversion) in enumerate(zip(layout.samplers, production.conversions, strict=True)):
        own = production.own_conversions[at]
        rows.append(
            {
                "sampler": each.name,
                "samples": len(each.samples),
                "outside": len(survey.extras[section_of(each.name)]) - len(each.samples),
                "paired_tows": np.count_nonzero(layout.own_samples[at] >= 0),
                "conversion": conversion.value,
                "cv": conversion.cv,
                "own_conversion": own.value,
                "own_cv": own.cv,
                "daily_sd": production.random_effects.get(f"{each.name}_day", ((), math.nan))[1],
                "shared_power": patches.power[at],
                "shared_power_se": patches.se[at],
            }
        )
    return pd.DataFrame(rows)


def _warn_of_conversions(production: JointProduction) -> None:
    found = zip(production.layout.samplers, production.conversions, production.own_conversions, strict=True)
    for sampler, conversion, own in found:
        section, given = section_of(sampler.name), sampler.settings.conversion
        if conversion.cv > _LARGEST_CV:
            warn(
                "conversion-uncertain",
                f"The conversion between [{section}] and the tows has a CV of {conversion.cv:.0%}, since few "
                "tows with eggs lie on its track. The level of the egg surface is no better known. If other "
                "surveys have measured it, give  conversion = { value = ..., cv = ... }  there.",
                subject=sampler.name,
            )
        if given and abs(math.log(own.value / given.value)) > _MOST_ERRORS_APART * math.hypot(
            own.cv, given.cv
        ):
            warn(
                "conversion-disagrees",
                f"The conversion under [{section}] is {given.value:.3g} (CV {given.cv:.0%}), but the "
                f"tows give {own.value:.3g} (CV {own.cv:.0%}). Production is in inverse proportion to it. "
                "Check that it is per egg/m², and raise its cv or remove it.",
                subject=sampler.name,
            )


def without_samplers(survey: Survey, eggs: FittedEggs) -> dict[str, pd.DataFrame]:
    """The totals beside those of the tows alone, within the same limits and at the same mortality."""
    production = eggs.production
    if not isinstance(production, JointProduction):
        return {}
    names = ["the pump" if each.name == CUFES else each.name for each in production.layout.samplers]
    rows = {listed(["The tows", *names]): eggs.totals()}
    with (
        recording(),
        gathered(),
        suppress(InputError),
    ):  # the findings would be read as being about the estimate
        geometry = with_own_reach(production.geometry, survey.tows.get("transect"))
        model = egg_model_of(survey, OneCoverage(covariates_of(survey, geometry)), eggs.samples)
        rows["The tows alone"] = eggs.totals(model.fit(production.eggs, production.mortality)[0])
    table = pd.DataFrame(rows).T.drop(columns="mortality").rename_axis("samples")
    return {"without_samplers": table.assign(change=table.iloc[:, -1] / table.iloc[0, -1] - 1).reset_index()}

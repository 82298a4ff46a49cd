"""Findings where the adults' own samples contradict the way in which they were read."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from depmgam.adults import Hauls
from depmgam.adults.hauls import haul_weights
from depmgam.adults.parameter_models import Surface
from depmgam.arrays import FloatArray
from depmgam.assessment.fitted import FittedSurvey
from depmgam.error_propagation import mean_and_influence
from depmgam.errors import gathered, warn
from depmgam.resampling import Resampler
from depmgam.survey.fish.reading import GEAR_COLUMNS

# A difference is pointed out if it is past this many standard errors, and would move SSB by this share.
_CHANCE, _MATTERS = 3.0, 0.1
_CHANCE_OF_DRIFT = 2.5  # on one side only, since any error of pace makes the oldest day's share fall
_NEAR_CEILING, _FEWEST_HAULS, _AMPLE_HAULS = 0.85, 5, 10
# A correction is sure if all but one of so many replicates show at least this share of it.
_DRAWS, _MOST_AGAINST, _LEAST_OF_CHANGE = 40, 1, 0.2
_CAUSES = {
    "follicles": "The follicles do not age as stated",
    "size": "The females that spawn are not of the mean size",
}


def check_adults(fitted: FittedSurvey, tables: Mapping[str, pd.DataFrame]) -> None:
    adults = fitted.adults
    assert adults is not None and adults.hauls is not None
    hauls, surface = adults.hauls, adults.surfaces["S"]
    _check_weights(hauls)
    if not isinstance(surface, Surface) or (model := hauls.observation) is None:
        return
    _check_ceiling(hauls)
    for name, part in (("follicles", model.dating), ("size", model.size)):
        if part is None:
            continue
        change = _change_in_ssb(hauls, name)
        effect = _effect(fitted, change)
        by_day = name == "follicles" and model.readings.stage_ends is None
        said = by_day and (_check_days(hauls, effect) or _check_days_by_hour(hauls))
        if not said and abs(change) > _MATTERS and _is_sure(hauls, name, change):
            warn("adults-contradicted", f"{_CAUSES[name]}. {effect}", subject=name)
    ratios = tables.get("adult_catchability", pd.DataFrame(columns=["ratio", "cv"], dtype=float))
    if fitted.eggs is not None and (np.abs(np.log(ratios["ratio"])) > _CHANCE * ratios["cv"] + 1e-9).any():
        changes = tables["adult_corrections"].set_index("correction")["change"]
        if abs(change := changes.get("catchability", 0)) > _MATTERS:
            warn(
                "adults-contradicted",
                "The hauls differ by their catchability, which the traditional estimate leaves out. That "
                "makes "
                f"an SSB about {abs(change):.0%} too {'high' if change > 0 else 'low'}.",
                subject="catchability",
            )
    for column in set(GEAR_COLUMNS) - adults.plan.options.gear.reference.keys():
        _check_gear(column, hauls, surface)


def _daily_fecundity(hauls: Hauls, weights: FloatArray | float = 1.0) -> float:
    means = [
        np.average(np.nan_to_num(hauls.values[name]), weights=hauls.sizes[name] * weights)
        for name in ("F", "S")
        if hauls.sizes[name].any()
    ]
    return float(np.prod(means))


def _change_in_ssb(hauls: Hauls, name: str, draws: Resampler | None = None) -> float:
    """What leaving a correction out does to the means over the hauls."""
    pair = [hauls.changed(corrections=frozenset(kept)) for kept in ([name], [])]
    weights = np.ones(len(hauls.places)) if draws is None else haul_weights(hauls, draws)
    if draws is not None:
        pair = [each.replicate(weights, draws) for each in pair]
    return _daily_fecundity(pair[0], weights) / max(_daily_fecundity(pair[1], weights), 1e-300) - 1


def _is_sure(hauls: Hauls, name: str, change: float) -> bool:
    with gathered():
        drawn = np.array([_change_in_ssb(hauls, name, Resampler(0, each)) for each in range(_DRAWS)])
    return int(np.count_nonzero(drawn / change < _LEAST_OF_CHANGE)) <= _MOST_AGAINST


def _effect(fitted: FittedSurvey, change: float) -> str:
    assert fitted.adults is not None and fitted.adults.hauls is not None
    size = f"about {abs(change):.0%} too {'high' if change > 0 else 'low'}"
    if not fitted.adults.hauls.corrections:
        return f"Taken as read, they make an SSB {size}. Remove  fit = false  under [adults] to correct it."
    if fitted.eggs is None:
        return f"The hauls' means take them as read, which makes an SSB {size}. The maps allow for it."
    return f"The spatial estimate allows for it. The traditional one does not, so its SSB is {size}."


def _differs(difference: float, se: float, hauls: int, chance: float = _CHANCE) -> bool:
    return hauls >= _FEWEST_HAULS and abs(difference) > se * stdtrit(hauls - 1, ndtr(chance))


def _check_days(hauls: Hauls, effect: str) -> bool:
    """Each counted day after day 0 should hold as many females as the first."""
    assert hauls.observation is not None and hauls.observation.dating is not None
    first, *later = hauls.observation.dating.compared
    counts = hauls.observation.readings.counts
    other_way = (
        " Follicles that last far longer than believed can give such counts too, and both estimates are then "
        "too low. Reading them by stage would tell."
    )
    for day in later:
        both = counts[:, first] + counts[:, day]
        share, influence = mean_and_influence(counts[:, day] / np.maximum(both, 1), both)
        se = max(float(np.linalg.norm(influence)), 0.5 / np.sqrt(both.sum()))
        if abs(2 * share - 1) > _MATTERS and _differs(share - 0.5, se, int(np.count_nonzero(both))):
            cause = (
                "fade early, or are absorbed faster than believed"
                if share < 0.5
                else "last longer than believed, or be taken for fresher ones"
            )
            warn(
                "follicle-days-disagree",
                f"{counts[:, first].sum():.0f} females have follicles of day {first} and "
                f"{counts[:, day].sum():.0f} of day {day}, though the two should be alike. Follicles may "
                f"{cause}. "
                f"{effect}{other_way * (share < 0.5)}",
            )
            return True
    return False


def _check_days_by_hour(hauls: Hauls) -> bool:
    """Slow follicles swell every day alike. Their only trace is that the days' shares drift with the hour."""
    assert hauls.observation is not None and hauls.observation.dating is not None
    readings, (first, *_, last) = hauls.observation.readings, hauls.observation.dating.compared
    older, both = readings.counts[:, last], readings.counts[:, [first, last]].sum(axis=1)
    used = np.isfinite(readings.since_peak) & (both > 0)
    older, both, days = older[used], both[used], readings.from_nearest_peak()[used] / 24
    if not used.any() or not np.ptp(days):
        return False
    share, days = older.sum() / both.sum(), days - np.average(days, weights=both)
    drift, spread = float((older - share * both) @ days / (both @ days**2)), float(both @ days**2)
    scatter = float(np.linalg.norm((older - (share + drift * days) * both) * days))
    se = max(scatter, np.sqrt(share * (1 - share) * spread)) / spread
    if not (drift < -_MATTERS and _differs(drift, se, len(both) - 1, _CHANCE_OF_DRIFT)):
        return False
    warn(
        "follicle-days-disagree",
        f"Of the follicles of days {first} and {last}, the share of day {last} "
        f"falls by {-100 * drift:.0f} points from 12 hours before the peak "
        "of spawning to 12 hours after it, though it should not change. Follicles may be absorbed at another "
        "pace than believed. Slow ones swell both days and make SSB too low, and days show too little for "
        "the spatial estimate to mend that in full. Read the follicles by stage, and give  pof_stage.",
    )
    return True


def _check_weights(hauls: Hauls) -> None:
    if (biomass := hauls.weighting.biomass) is None:
        return
    count, effective = int(np.count_nonzero(biomass)), hauls.weighting.hauls(biomass)
    if effective < min(_AMPLE_HAULS, count / 2):
        warn(
            "few-hauls",
            f"Under  haul_weight,  the {count} hauls count for only {effective}: haul "
            f'"{hauls.places.index[biomass.argmax()]}" '
            f"has {biomass.max() / biomass.sum():.0%} of the weight. The adult parameters are rough, and "
            "their "
            "intervals may be too narrow. Compare a run without  haul_weight.",
            subject="haul_weight",
        )


def _check_ceiling(hauls: Hauls) -> None:
    count = hauls.spawners
    (values, sizes), ceiling = count.fraction(), 1 / (len(count.spawning_days) + 1)
    mean = np.nan_to_num(values) @ sizes / max(sizes.sum(), 1e-300)
    if count.replaces_day_0 and mean > _NEAR_CEILING * ceiling:
        warn(
            "spawning-fraction-ceiling",
            f"S is {mean:.3f} as read, near the ceiling of {ceiling:.3f} that it reaches when every female "
            "has "
            "follicles of a counted day. If the females spawn more often than that, count fewer  "
            "spawning_days. "
            'If ovaries without follicles were left blank, S is too high: mark them "none".',
        )


def _check_gear(column: str, hauls: Hauls, surface: Surface) -> None:
    """The surface has taken up what the place explains, so the gear is judged by its residuals."""
    if (levels := hauls.recorded(column)) is None:
        return
    fit, levels = surface.fit, pd.Series(levels[surface.used])
    weights, residuals = np.asarray(fit.weights), np.asarray(fit.response) / np.asarray(fit.fitted)
    usual = levels.mode()
    for level in levels.dropna().unique():
        groups = [weights * (levels == each).to_numpy(float, na_value=0) for each in (level, usual[0])]
        if level == usual[0] or (count := int(np.count_nonzero(groups, axis=1).min())) < _FEWEST_HAULS:
            continue
        (own, errors), (other, theirs) = (mean_and_influence(residuals, each) for each in groups)
        if abs(own - other) > 2 * _MATTERS and _differs(
            own - other, float(np.linalg.norm(errors - theirs)), 2 * count
        ):
            level, reference = (each if isinstance(each, str) else f"{each:g}" for each in (level, usual[0]))
            warn(
                "hauls-differ-by-gear",
                f'In like waters, hauls with {column} "{level}" give {own / max(other, 1e-9):.2f} times the '
                "S of "
                f'those with "{reference}". Under [adults], name the one that samples the stock fairly, as '
                "in  "
                f'catchability = {{ {column} = "{reference}" }}.',
                subject=column,
            )
            return

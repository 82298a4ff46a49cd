"""Post-stratification: which tows each mortality curve is fitted to, and what area it stands for."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.quantities import M2_PER_KM2
from depmgam.reuse import remembered
from depmgam.survey.sphere import in_space
from depmgam.traditional.mortality_curve import Curve, CurveFit, CurveRows, fit_curve

VarianceScaling: TypeAlias = Literal["squared", "garcia"]

# Below this many tows with eggs, a slope and its sandwich error are too unsteady to stand alone.
TOWS_FOR_OWN_MORTALITY = 10
# With fewer tows with eggs, a stratum's patchy catch says little of its own variance.
_FEWEST_FOR_AN_ERROR = 10
# Tows left out of a replicate keep a trace of weight, so a stratum that loses them all keeps its estimate.
TRACE = 1e-8
# On a square grid the twelve nearest tows are those within two spacings.
NEIGHBOURS = 12
# Opposite sides are 180° apart; a real transect is never quite straight.
WIDEST_GAP = np.radians(200)
_SAME_PLACE_KM = 0.001


class NoMortality(InputError):
    """The cohorts say nothing of mortality, though production can still be had at a given rate."""


@dataclass(frozen=True)
class Strata:
    """How tows make up positive strata, and how those make up the regions."""

    regions: tuple[str, ...]
    area: FloatArray
    """km² of each region."""
    names: tuple[str, ...]
    stratum: IntArray
    """Of each tow; −1 in the zero stratum."""
    weight: FloatArray
    """km² that each tow stands for."""
    spread: FloatArray
    """Regions × strata: the km² of each region over which each stratum's P0 applies."""


def stratify(regions: tuple[str, ...], areas: FloatArray, own: IntArray, positive: BoolArray) -> Strata:
    """Strata from each tow's area in each region (`areas`), its `own` region and its being `positive`.

    A region's positive share is that of its own tows. One with no tow takes after the tows whose
    areas reach into it.
    """
    weight = areas[np.arange(len(own)), own]
    inside = positive & (weight > 0)
    present, numbers = np.unique(own[inside], return_inverse=True)
    stratum = np.full(len(own), -1)
    stratum[inside] = numbers
    member = stratum[:, None] == np.arange(len(present))
    area, spread = areas.sum(axis=0), np.zeros((len(regions), len(present)))
    for index, name in enumerate(regions):
        ours = weight * (own == index)
        if ours.any():
            spread[index] = area[index] * (ours @ member) / ours.sum()
        elif area[index] > 0:
            warn(
                "region-without-tows",
                f'No tow lies in region "{name}". Its traditional egg production is that of the nearest '
                "tows.",
                subject=name,
            )
            spread[index] = areas[:, index] @ member
        if not spread[index].any() and len(regions) > 1:
            message = f'Region "{name}" has no eggs, so its traditional egg production and SSB are zero.'
            warn("region-without-eggs", message, subject=name)
    return Strata(regions, area, tuple(regions[index] for index in present), stratum, weight, spread)


@dataclass(frozen=True)
class StrataFit:
    p0: FloatArray
    """Eggs/m²/day in each positive stratum."""
    mortality: FloatArray
    """Of each stratum and, last, the rate shared by all."""
    curves: dict[int, Curve]
    """By stratum, where it has its own; −1 is the shared one."""
    influence: FloatArray
    """Of each tow and, last, of a given Z, on `p0` and then on `mortality`. Empty in a replicate."""
    one_egg: float = 1.0
    """What one egg adds to a count."""


def one_egg(catches: FloatArray) -> float:
    """What one egg adds to these catches: 1, unless they are small densities, whose least show it.

    >>> one_egg(np.array([0, 1, 4, 30])), one_egg(np.array([0, 0.001, 0.001, 0.03]))
    (1.0, 0.001)
    """
    least = float(np.quantile(catches[catches > 0], 0.1)) if catches.any() else 1.0
    return least if least < 0.5 else 1.0


def fit_strata(
    rows: CurveRows,
    strata: Strata,
    method: CurveFit,
    mortality: Literal["shared", "separate"] | Estimate,
    egg: float,
) -> StrataFit:
    """The point estimate with its errors. It warns of every stratum that needs a special treatment.

    `egg` is what one egg adds to a count.
    """
    rows = _in_eggs(rows, strata, egg)
    n_strata, tows = len(strata.names), len(strata.stratum)
    with_eggs = np.bincount(strata.stratum[np.unique(rows.tow[rows.count >= 0.5])], minlength=n_strata)
    given = mortality if isinstance(mortality, Estimate) else None
    p0, rates = np.zeros(n_strata), np.full(n_strata + 1, given.value if given else np.nan)
    influence = np.zeros((tows + 1, 2 * n_strata + 1))
    influence[-1, n_strata:] = given.se if given else 0.0
    curves: dict[int, Curve] = {}
    for key in range(-1, n_strata if mortality == "separate" and n_strata > 1 else 0):
        part, members, numbers = _rows_of(rows, strata, key)
        if not len(members):
            continue
        weight = strata.weight[part.tow]
        curve = None
        if given or (_ages_vary(part, numbers) and (key < 0 or with_eggs[key] >= TOWS_FOR_OWN_MORTALITY)):
            curve = fit_curve(part, numbers, weight, method, given.value if given else None)
        if curve is None or curve.ran_away:
            if key < 0:
                raise NoMortality(
                    "The mortality curve cannot be fitted: the eggs are too few, or of too narrow a range "
                    "of ages. Give the mortality as a number."
                )
            warn(
                "traditional-curve-borrowed",
                f'Region "{strata.names[key]}" has too few eggs ({with_eggs[key]} tows with any) or ages '
                "for a mortality of its own, so the traditional estimate gives it the shared rate.",
                subject=strata.names[key],
            )
            continue
        curves[key] = curve
        if method == "log_linear" and key < 0:
            unbiased = fit_curve(part, numbers, weight, "negative_binomial", given.value if given else None)
            _warn_if_not_log_normal(strata.spread.sum(axis=0)[members], curve, unbiased)
        by_tow = _influence_of_tows(curve, part, strata, members, numbers)
        if given and given.se:
            shifted = fit_curve(part, numbers, weight, method, given.value + given.se / 1000, curve)
            by_tow[-1, :-1] = 1000 * np.log(shifted.p0 / curve.p0)
        p0[members], influence[:, members] = curve.p0, by_tow[:, :-1] * curve.p0
        if not given:
            columns = np.arange(n_strata + 1) if key < 0 else members
            rates[columns], influence[:, n_strata + columns] = curve.mortality, by_tow[:, -1:]
    fit = StrataFit(p0, rates, curves, influence, egg)
    _warn_of_weak_fits(fit, strata, with_eggs, estimated=given is None)
    return fit


def _influence_of_tows(
    curve: Curve, rows: CurveRows, strata: Strata, members: IntArray, numbers: IntArray
) -> FloatArray:
    """Of each tow on each log P0 and on Z, with a spare row for a given Z."""
    by_tow = np.zeros((len(strata.stratum) + 1, len(members) + 1))
    np.add.at(by_tow, rows.tow, curve.influence)
    sizes = np.bincount(strata.stratum[np.unique(rows.tow)], minlength=len(strata.names))
    by_tow[:-1] *= np.sqrt(sizes / np.maximum(sizes - 1, 1))[strata.stratum, None]
    for column in np.flatnonzero(sizes[members] == 1):
        # One tow has no spread to measure. A CV of 1 is what one full tow among empty ones gives.
        by_tow[rows.tow[np.argmax(numbers == column)], column] = 1.0
    return by_tow


def refit_strata(
    point: StrataFit,
    rows: CurveRows,
    strata: Strata,
    method: CurveFit,
    mortality: float | None,
    tow_weights: FloatArray,
) -> StrataFit:
    """A replicate: the curves of the `point` estimate again, with each tow's area times its weight."""
    rows = _in_eggs(rows, strata, point.one_egg)
    weight = strata.weight * np.maximum(tow_weights, TRACE)
    p0 = np.zeros(len(point.p0))
    rates = point.mortality.copy() if mortality is None else np.full(len(p0) + 1, mortality)
    for key, start in point.curves.items():
        part, members, numbers = _rows_of(rows, strata, key)
        if len(members):
            curve = fit_curve(part, numbers, weight[part.tow], method, mortality, start)
            p0[members] = curve.p0
            rates[slice(None) if key < 0 else members] = curve.mortality
    return StrataFit(p0, rates, {}, np.empty((0, 0)))


def _in_eggs(rows: CurveRows, strata: Strata, egg: float) -> CurveRows:
    """The rows of the positive strata, with the same densities but their counts as numbers of eggs."""
    rows = rows.take(strata.stratum[rows.tow] >= 0)
    return replace(rows, count=rows.count / egg, exposure=rows.exposure / egg)


def _rows_of(rows: CurveRows, strata: Strata, key: int) -> tuple[CurveRows, IntArray, IntArray]:
    """The rows of one stratum (or of all, for −1) that has eggs, those strata, and their new numbers."""
    stratum = strata.stratum[rows.tow]
    wanted = np.bincount(stratum, rows.count, minlength=len(strata.names)) > 1e-6
    if key >= 0:
        wanted &= np.arange(len(wanted)) == key
    keep = wanted[stratum]
    return rows.take(keep), np.flatnonzero(wanted), (np.cumsum(wanted) - 1)[stratum[keep]]


def _ages_vary(rows: CurveRows, numbers: IntArray) -> bool:
    """Whether any tow holds two ages, or the tows of a stratum differ in age by half a day."""
    if len(np.unique(rows.tow)) < 2:
        return False
    several = len(np.unique(rows.tow)) < len(rows.tow)
    spreads = [np.ptp(rows.age[numbers == number]) for number in np.unique(numbers)]
    return bool(max(spreads) > (0.01 if several else 0.5))


def _warn_if_not_log_normal(area: FloatArray, log_linear: Curve, unbiased: Curve) -> None:
    change = (area @ log_linear.p0) / (area @ unbiased.p0) - 1
    if abs(change) > 0.1:
        warn(
            "log-linear-bias",
            f"The log-linear fit gives {abs(change):.0%} {'more' if change > 0 else 'less'} production than "
            "the negative binomial fit. It holds only for log-normal counts, so prefer the other.",
        )


def _warn_of_weak_fits(fit: StrataFit, strata: Strata, with_eggs: IntArray, *, estimated: bool) -> None:
    if not strata.names:
        warn("traditional-no-eggs", "No tow has any eggs, so the traditional egg production is zero.")
    for index, name in enumerate(strata.names):
        place, region = ("the survey", "") if name == "all" else (f'region "{name}"', name)
        if fit.p0[index] == 0:
            message = f"No egg of {place} is of an age that the mortality curve uses: it gives no production."
            warn("traditional-no-eggs", message, subject=region)
        elif with_eggs[index] < _FEWEST_FOR_AN_ERROR:
            warn(
                "traditional-few-tows",
                f"The traditional egg production of {place} rests on {with_eggs[index]} tow(s) with eggs, "
                "too few for its error to be trusted.",
                subject=region,
            )
    for key, curve in fit.curves.items():
        if estimated and curve.mortality <= 0:
            place = "" if key < 0 else f' in region "{strata.names[key]}"'
            warn(
                "traditional-curve-rises",
                f"The traditional mortality curve rises with age{place} (Z = {curve.mortality:.2f} per day), "
                "which no population can do, so its egg production is probably too low. Young eggs may have "
                "been missed: compare the result at a fixed mortality.",
                subject="" if key < 0 else strata.names[key],
            )


def regional_values(spread: FloatArray, p0: FloatArray, rates: FloatArray) -> FloatArray:
    """Egg production (eggs/day) and mortality, in two rows, for each region and last for all together."""
    shares = np.vstack([spread, spread.sum(axis=0)]) * p0 * M2_PER_KM2
    production = shares.sum(axis=1)
    mortality = np.full(len(production), rates[-1])
    if len(p0) and np.ptp(rates) > 0:
        np.divide(shares @ rates[:-1], production, out=mortality, where=production > 0)
    return np.vstack([production, mortality])


def garcia_factors(strata: Strata) -> FloatArray:
    """How much larger each stratum's CV is when Var(P01) is scaled by A1/A and not by its square."""
    own = [strata.regions.index(name) for name in strata.names]
    return np.sqrt(strata.area[own] / strata.spread[own, np.arange(len(own))])


def garcia_influence(fit: StrataFit, strata: Strata) -> FloatArray:
    return fit.influence * np.r_[garcia_factors(strata), np.ones(len(fit.mortality))]


@remembered
def positive_stratum(lon: ArrayLike, lat: ArrayLike, has_eggs: BoolArray) -> BoolArray:
    """True for a tow with eggs, and for an empty one whose near neighbours with eggs surround it.

    Two on opposite sides are enough, as on a single transect.

    >>> eggs = np.array([0, 3, 0, 1, 0]) > 0
    >>> positive_stratum([-9.0, -9.1, -9.2, -9.3, -9.4], [40] * 5, eggs).astype(int).tolist()
    [0, 1, 1, 1, 0]
    """
    positive = has_eggs.copy()
    empty = np.flatnonzero(~has_eggs)
    if not (has_eggs.any() and empty.size):
        return positive
    points = in_space(lon, lat)
    tree = KDTree(points)
    # A radius rather than a count, so that ties do not make the answer depend on the order of the rows.
    reach = 1.05 * tree.query(points[empty], k=[min(NEIGHBOURS + 1, len(points))])[0][:, 0]
    easts = in_space(np.asarray(lon, dtype=float) + 90, np.zeros(len(points)))
    norths = np.cross(points, easts) / np.linalg.norm(points[0])
    for tow, near in zip(empty, tree.query_ball_point(points[empty], reach), strict=True):
        towards = points[np.array(near)[has_eggs[near]]] - points[tow]
        if not len(towards):
            continue
        bearings = np.sort(np.arctan2(towards @ easts[tow], towards @ norths[tow]))
        widest = np.diff(bearings, append=bearings[0] + 2 * np.pi).max()
        positive[tow] = widest < WIDEST_GAP or np.abs(towards).max(axis=1).min() < _SAME_PLACE_KM
    return positive

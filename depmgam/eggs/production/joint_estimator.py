"""One model of the tows and the other samplers: these give the shape of the surface, and the tows its level.

A sample expects P0 times its exposure, and another sampler's that times its share of the eggs. Where the rule
for towing read only those other samples, the likelihood of both is right whatever the rule was. But a sample
and its tow also share patches that are too small for the surface, and a rich sample is what calls for a tow.
So a tow is modelled given its own sample: it expects a power of that sample's catch over its fit, relative to
the mean of the same over all the samples, towed at or not. The pairs estimate the power.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import Mortality
from depmgam.eggs.production.samplers import Sampler
from depmgam.eggs.production.shared_patches import Pairs, SharedPatches
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.eggs.production.surface import EggProduction, SampledCatch, held_to_catch
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.smoothing.log_mean import row_precision
from depmgam.surfaces.refitting import unit_variances

_EXACT = 1e-8  # the variance of a conversion that is given with no error


@dataclass(frozen=True)
class OtherCatch:
    """The `count` and `exposure` of the samples that are not tows, with the tows' as zeros in front.

    The GAM has one dispersion. A Tweedie count times k has k^(2 − p) times its own, so each sampler's counts
    and exposures enter in the `unit` that gives them the dispersion of the tows.
    """

    count: FloatArray
    exposure: FloatArray
    unit: FloatArray


@dataclass(frozen=True, repr=False)
class JointProduction(StageProduction):
    """The GAM's rows are the tows that are `used`, and then the other samples.

    `share_matrix` gives the log of each sample's share of the eggs, and `local` is the factor on each tow for
    its own sample, as the GAM's offset holds it. A replicate has the `other_weights` of its stretches of
    track, a `shift` of the coefficients, and its own draw of each conversion that is `given`.
    """

    other: OtherCatch
    share_matrix: FloatArray
    local: FloatArray
    _: KW_ONLY
    other_weights: FloatArray | None = None
    shift: FloatArray | float = 0.0
    given: Sequence[float] = ()
    origin: "JointProduction | None" = field(default=None, compare=False)  # a replicate's estimate

    @property
    def _coefficients(self) -> FloatArray:
        return super()._coefficients + self.shift

    @cached_property
    def _sample_weights(self) -> FloatArray:
        ones = np.ones(len(self.other.count) - len(self.weights))
        return np.concatenate([self.weights, ones if self.other_weights is None else self.other_weights])

    @cached_property
    def shares(self) -> FloatArray:
        """Each sample's catch for a unit of effort, where the GAM has one egg under each m²."""
        if self.fit is None:
            return np.ones(len(self.share_matrix))
        return np.asarray(np.exp(np.clip(self.share_matrix @ self._coefficients, -100, 100)))

    @cached_property
    def _all_catch(self) -> tuple[FloatArray, FloatArray]:
        """Every sample's count and exposure, whose ratio estimates the GAM's P0."""
        count, exposure = self.other.count.copy(), self.other.exposure * self.shares
        count[: len(self.weights)], exposure[: len(self.weights)] = self.catch
        return count, exposure

    @cached_property
    def fitted_at_samples(self) -> FloatArray:
        return held_to_catch(
            self._predict("at_samples", len(self.other.count)), *self._all_catch, self._sample_weights
        )

    @cached_property
    def patches(self) -> SharedPatches:
        """How far each tow follows its own sample."""
        (count, exposure), p0, layout = self._all_catch, self.fitted_at_samples, self.layout
        eggs, expected = p0 * self._sample_weights, p0 * exposure
        errors = (self.origin or self)._pair_errors
        each_sampler = zip(layout.samplers, layout.own_samples, layout.sampler_areas, errors, strict=True)
        pairs = [
            Pairs(own, count[each.rows], expected[each.rows], area * eggs[each.rows], *error)
            for each, own, area, error in each_sampler
        ]
        tows, weights = slice(len(self.weights)), self.weights * (self.origin or self)._tow_precision
        return SharedPatches.of(count[tows], expected[tows], weights, pairs)

    @cached_property
    def _pair_errors(self) -> list[tuple[FloatArray, FloatArray]]:
        """For each sampler and tow, the variance of the sample's log fit, and its covariance with the tow."""
        assert self.matrices is not None
        found, of_tows = [], self.matrices.at_tows + self.gear_matrix
        for each, own in zip(self.layout.samplers, self.layout.own_samples, strict=True):
            rows = self.matrices.at_samples[each.rows][own] + self.share_matrix[each.rows][own]
            spread = rows @ self._covariance
            found.append((np.einsum("ij,ij->i", spread, rows), np.einsum("ij,ij->i", spread, of_tows)))
        return found

    @cached_property
    def _tow_precision(self) -> FloatArray:
        """Each tow's mean over its variance."""
        assert self.fit is not None
        found, tows = np.zeros(len(self.used)), slice(self.used.sum())
        found[self.used] = row_precision(self.fit)[tows] / np.maximum(
            self.fit.fitted.to_numpy()[tows], 1e-300
        )
        return found

    @cached_property
    def fitted_at_tows(self) -> FloatArray:
        """The GAM's P0 at each tow given its own sample, before the calibration."""
        if self.fit is None:
            return np.zeros(len(self.weights))
        return self.fitted_at_samples[: len(self.weights)] * self.patches.factors

    @cached_property
    def period_scales(self) -> FloatArray:
        scales = self._scales(*self.caught_and_fitted)
        stated = [each.settings.conversion for each in self.layout.samplers]
        if self.fit is None or not any(stated):
            return scales
        given = self.given or [each.value if each else 1.0 for each in stated]
        weights = self._trust / (self._trust.sum() + 1 / (self.origin or self)._log_errors ** 2)
        return np.asarray(scales * np.exp(weights @ np.log(self._conversions(scales) / given)))

    @property
    def _trust(self) -> FloatArray:
        """One over the variance of the log of each conversion that is given, and zero for the rest."""
        stated = [each.settings.conversion for each in self.layout.samplers]
        return np.array([1 / max(np.log1p(each.cv**2), _EXACT) if each else 0.0 for each in stated])

    def _sampler_weights(self) -> list[FloatArray]:
        """For each sampler, each sample's part in the eggs that stand in the sea."""
        eggs = self.fitted_at_samples * self.other.exposure
        parts = [
            area * eggs[each.rows] / each.samples["effort"].to_numpy(float)
            for each, area in zip(self.layout.samplers, self.layout.sampler_areas, strict=True)
        ]
        return [part / part.sum() for part in parts]

    def _conversions(self, scales: FloatArray) -> FloatArray:
        shares = self.shares / scales[self.layout.sampled.periods[0]]
        weighted = zip(self.layout.samplers, self._sampler_weights(), strict=True)
        return np.array([weights @ shares[each.rows] for each, weights in weighted])

    @cached_property
    def _log_errors(self) -> FloatArray:
        """That of each conversion: the GAM's, and what the error of the shared patches adds."""
        assert self.fit is not None
        weighted = zip(self.layout.samplers, self._sampler_weights(), strict=True)
        contrasts = np.array([weights @ self.share_matrix[each.rows] for each, weights in weighted])
        variances = np.einsum("kp,pq,kq->k", contrasts, self.fit.covariance, contrasts)
        return np.asarray(np.sqrt(variances + self.patches.level_variance))

    @property
    def own_conversions(self) -> list[Estimate]:
        """Each sampler's catch for a unit of effort, where the tows find one egg under each m²."""
        values = self._conversions(self._scales(*self.caught_and_fitted))
        return [
            Estimate(float(each), float(each * se)) for each, se in zip(values, self._log_errors, strict=True)
        ]

    @property
    def conversions(self) -> list[Estimate]:
        """The same, averaged with any that is given."""
        values, errors = self._conversions(self.period_scales), (self._trust + self._log_errors**-2) ** -0.5
        return [Estimate(float(each), float(each * se)) for each, se in zip(values, errors, strict=True)]

    @cached_property
    def random_effects(self) -> dict[str, tuple[list[int], float]]:
        """The coefficients and the standard deviation of each of the samplers' random effects."""
        assert self.fit is not None
        found = {}
        for name in (name for each in self.layout.samplers for name in each.neutral):
            for term in (term for term in self.fit.term_edf.index if term.startswith(f"s({name}):")):
                own = [
                    at for at, each in enumerate(self.fit.coefficient_names) if each.startswith(f"{term}.")
                ]
                # What its penalty takes from a term's degrees of freedom is its variance over the prior's.
                lost = max(len(own) - self.fit.term_edf[term], 1e-9)
                found[name] = own, float(np.sqrt(np.diag(self.fit.covariance)[own].sum() / lost))
        return found

    @property
    def sampled_catch(self) -> SampledCatch:
        """A tow that has a sample of its own stands for no sea, since that sample may have called for it."""
        (count, exposure), tows, whole = self._all_catch, len(self.weights), self.layout.sampled
        effort = np.concatenate(
            [self.eggs.efarea, *(each.samples["effort"] for each in self.layout.samplers)]
        )
        scales = self.period_scales[whole.periods[0]]
        count = count * np.where(np.arange(len(count)) < tows, 1, scales)
        efarea = effort * self.shares
        return SampledCatch(
            count, exposure, efarea, self.fitted_at_samples, self.layout.sample_areas, whole.periods[0]
        )

    def split_counts(self, replicate: EggProduction, change: float) -> dict[str, float]:
        """The tows' part is what their weights do to the level of this surface, and the rest the track's."""
        assert isinstance(replicate, JointProduction)
        reweighted = replace(self, weights=replicate.weights, origin=self)
        vars(reweighted).update(fitted_at_samples=self.fitted_at_samples, shares=self.shares)
        parts = {"egg counts": float(np.log(reweighted.calibration / self.calibration))}
        if any(each.settings.conversion for each in self.layout.samplers):
            drawn = replace(reweighted, given=replicate.given)
            parts["conversion"] = float(np.log(drawn.calibration / reweighted.calibration))
        return parts | {"other samplers": change - sum(parts.values())}

    def rows_of(self, sampler: Sampler) -> slice:
        """A sampler's rows in the GAM."""
        left_out = np.count_nonzero(~self.used)
        return slice(sampler.rows.start - left_out, sampler.rows.stop - left_out)

    @property
    def observations(self) -> dict[str, Any]:
        """The response and the offset of the GAM."""
        (count, exposure), other = self.eggs.totals(self.mortality.at_tows), self.other
        exposure, others = exposure * self.local * self.gear.shared_catchability, slice(len(count), None)
        return {
            "response": np.r_[count[self.used], (other.count * other.unit)[others]],
            "offset": np.log(np.r_[exposure[self.used], (other.exposure * other.unit)[others]]),
        }

    @cached_property
    def _stretch_variances(self) -> list[FloatArray]:
        assert self.fit is not None
        found = []
        for each in self.layout.samplers:
            unit = np.full(len(self.fit.response), -1)
            unit[self.rows_of(each)] = each.stretches
            found.append(unit_variances(self.fit, row_precision(self.fit), unit, each.stretches.max() + 1))
        return found

    def _refit(self, eggs: StagedEggs, mortality: Mortality, weights: FloatArray, draws: Resampler) -> Self:
        by_stretch, given = [], []
        for each, variance in zip(self.layout.samplers, self._stretch_variances, strict=True):
            by_stretch.append(draws.weights(f"track of {each.name}", len(variance), variance)[each.stretches])
            stated = each.settings.conversion
            given.append(
                draws.positive(f"conversion of {each.name}", stated.value, stated.cv) if stated else 1
            )
        # The eggs that a day's spawning leaves in the sea change for the other samplers as for the tows.
        (count, exposure), before = (
            eggs.totals(mortality.at_tows),
            self.eggs.totals(self.mortality.at_tows)[1],
        )
        of_tow = self.layout.tow_area / eggs.efarea * self.fitted_at_tows
        found = replace(
            self,
            eggs=eggs,
            mortality=mortality,
            fit=None,
            weights=weights,
            gear=self.gear.replicate(draws),
            other=replace(self.other, exposure=self.other.exposure * (of_tow @ exposure) / (of_tow @ before)),
            other_weights=np.concatenate(by_stretch),
            shift=self._shift(draws),
            given=given,
            origin=self,
        )
        if self._refit_surface is None or not weights[self.used] @ count[self.used] > 0:
            return found
        of_rows = np.concatenate([weights[self.used], *by_stretch])
        return replace(found, fit=self._refit_surface(of_rows, **found.observations))

    def _shift(self, draws: Resampler) -> FloatArray:
        """The error of the days' effects that no weights show: what shrinking them leaves in the surface."""
        pull = np.zeros(len(self._covariance))
        for name, (own, sd) in self.random_effects.items():
            pull[own] = draws.generator(name).standard_normal(len(own)) / max(sd, 1e-6)
        return np.asarray(self._covariance @ pull)

    @cached_property
    def _covariance(self) -> FloatArray:
        assert self.fit is not None
        return self.fit.covariance

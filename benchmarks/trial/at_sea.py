"""Surveys with the further flaws of eggs, adults and designs that the literature describes.

`surveys.py` holds the flaws of clocks, nets and readers. These come on top, and their sizes are our own
choice.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from scipy.stats import gamma

from benchmarks.trial.stocks import StockAtSea
from benchmarks.trial.surveys import STAGES, World

# Hours at the end of each follicle stage, as the laboratory believes.
FOLLICLE_ENDS = (4, 10, 20, 32, 46, 62, 80)
NIGHTS = 400


class WorldAtSea(World):
    """As `World`, but the hauls have a time, and the follicles an age that a reader must judge."""

    def __init__(self, stock: StockAtSea):
        super().__init__(stock)
        p0 = self.p0(self.cells)
        self.usual_p0 = np.exp(np.average(np.log(p0 + 1e-9), weights=p0))
        self.usual_temp = np.average(self.temp(self.cells), weights=p0)

    def _across(self, xy):
        """0 at the coast and 1 at the outer edge of the spawning grounds."""
        perp, nearest = self.tree.query(xy)
        return np.minimum(perp / self._width(self.along[nearest]) / 0.62, 1.3)

    def weight(self, xy):
        return super().weight(xy) * np.exp(self.stock.offshore_fish * (self._across(xy) - 0.5))

    def spawning_fraction(self, xy):
        shifted = logit(super().spawning_fraction(xy)) + self.stock.offshore_fish * (self._across(xy) - 0.5)
        return np.minimum(expit(shifted), 0.32)

    def _size_effect(self, relative_weight):
        """A female's chance of spawning, as a multiple of her haul's."""
        sizes = self._sizes()
        power = self.stock.big_spawn_more
        return relative_weight**power / np.mean(sizes**power)

    def _sizes(self):
        shape = self.stock.size_cv**-2
        return gamma.ppf((np.arange(400) + 0.5) / 400, shape) / shape

    def biomass(self, xy):
        """The females that spawn are heavier than the mean one if `big_spawn_more`."""
        weight, (intercept, slope) = self.weight(xy), self.stock.fecundity
        spawner = weight * np.mean(self._sizes() * self._size_effect(self._sizes()))
        ratio = 0.55 / (0.55 + 0.45 * 0.9)
        return (
            self.p0(xy) * weight / (ratio * (intercept + slope * spawner / 1.07) * self.spawning_fraction(xy))
        )

    def truth(self):
        return {
            name: value
            for name, value in super().truth().items()
            if name != "mortality" or not self.stock.exact_tows
        }

    def _eggs(self, xy, efarea, clock, pulse, rng, patchy=True):
        """The eggs of each stage under `efarea` m2."""
        stock, counts = self.stock, np.zeros(13, int)
        nights = np.arange(-1, 8)
        since_peak = (clock - stock.peak_hour) % 24 + 24 * nights
        seaward = xy - self.coast[self.tree.query(xy)[1]]
        back = np.minimum(stock.drift_km * np.maximum(since_peak, 0) / 24, np.hypot(*seaward))
        sources = xy - back[:, None] * seaward / np.hypot(*seaward)
        p0 = self.p0(sources) * (back < np.hypot(*seaward))
        temp = self.temp(xy[None])[0]
        mortality = (
            stock.mortality
            * (p0 / self.usual_p0) ** stock.crowding
            * np.exp(stock.warm_deaths * (temp - self.usual_temp))
        )
        temp += stock.temp_error + stock.temp_noise * rng.normal()
        shape = stock.patchiness[0] + stock.patchiness[1] * np.maximum(since_peak, 0) / 24
        shape = shape if patchy else 4 * shape  # a pump sample runs for three miles
        tonight = int((clock - stock.peak_hour) // 24) + 10
        expected = p0 * efarea * pulse[tonight - nights] * rng.gamma(3, 1 / 3) * rng.gamma(shape, 1 / shape)
        missed, until = stock.young_missed
        for spawned, since, z in zip(rng.poisson(expected), since_peak, mortality, strict=True):
            hours = since - rng.normal(stock.late_hours, stock.peak_sd * stock.spread, spawned)
            caught = np.exp(-z * hours / 24) * (1 - missed * np.clip(1 - hours / until, 0, 1))
            hours = hours[(hours > 0) & (rng.random(spawned) < caught)]
            counts += np.bincount(self.stage_of(hours, temp, rng), minlength=13)
        counts = counts[1:12]
        counts[:2] += rng.poisson(stock.foreign * p0[1] * efarea * rng.gamma(1) * np.array([0.3, 0.7]))
        counts[9:] = rng.binomial(counts[9:], 1 - stock.old_lost)
        stages = np.repeat(STAGES, counts)
        stages += rng.choice(
            [-1, 0, 1], len(stages), p=[stock.misread / 2, 1 - stock.misread, stock.misread / 2]
        )
        return np.bincount(stages.clip(1, 11), minlength=12)[1:]

    def _when(self, clock):
        return (pd.Timestamp(self.stock.start) + pd.Timedelta(hours=clock)).strftime("%Y-%m-%dT%H:%MZ")

    def cruise(self, pulse, rng):
        """The tows, the pump's samples, and the hour at which the ship passed each station."""
        stock, tows, samples, track = self.stock, [], [], []
        clock = rng.uniform(0, 24)
        mixing = np.exp(0.4 * rng.normal(size=NIGHTS) - 0.08)  # the wind stirs the eggs past the pump's inlet
        damage = np.full(11, 0.04) + stock.broken_young * np.array([1, 1, 0.5, 0.5] + [0] * 7)
        for number, line in enumerate(self.transects[: round(stock.reached * len(self.transects))], 1):
            line = line + rng.normal(0, 0.15, line.shape)
            sparse = self.p0(line) < 0.1 * stock.production / (self.limits.area * 1e6)
            first = rng.integers(stock.tow_every)
            for index in range(len(line))[:: 1 if number % 2 else -1]:
                xy = line[index]
                lon, lat = np.round(self.proj(*xy, inverse=True), 4)
                clock += rng.uniform(0.45, 0.8)
                track.append((*xy, clock))
                place = {"transect": number, "lon": lon, "lat": lat, "time": self._when(clock)}
                per_minute = np.inf
                if stock.pump:
                    surface = 0.3 * mixing[int(clock // 24)] * rng.gamma(4, 1 / 4)
                    per_minute = round(self._eggs(xy, surface, clock, pulse, rng, patchy=False).sum() / 18, 3)
                    samples.append({**place, "minutes": 18, "eggs_per_minute": per_minute})
                if stock.pump_threshold:
                    if per_minute < stock.pump_threshold:
                        continue
                elif stock.tow_every > 1:
                    if index % stock.tow_every != first:
                        continue
                elif sparse[index] and index % 2 and index < len(line) - 1:
                    continue
                efarea = stock.efarea * rng.uniform(0.9, 1.5)
                counts = self._eggs(xy, efarea, clock, pulse, rng)
                broken = rng.binomial(counts, damage)
                tows.append(
                    {
                        "station": len(tows) + 1,
                        **place,
                        "temp": round(self.temp(xy[None])[0], 2),
                        "efarea": round(efarea, 4),
                        **{f"stage_{stage}": n for stage, n in zip(STAGES, counts - broken, strict=True)},
                        "disintegrated": broken.sum(),
                    }
                )
            clock += 1.0
        return pd.DataFrame(tows), pd.DataFrame(samples), np.array(track)

    def exact_cruise(self):
        """Tows without noise, and the hour at which the ship passed each."""
        xy = np.vstack(self.transects)
        clock = 0.65 * np.arange(len(xy))
        lon, lat = np.round(self.proj(*xy.T, inverse=True), 4)
        tows = {
            "lon": lon,
            "lat": lat,
            "time": [self._when(hour) for hour in clock],
            "temp": self.temp(xy).round(2),
            "efarea": 1.0,
            "stage_1": self.p0(xy).round(),
        }
        return pd.DataFrame(tows), np.column_stack([xy, clock])

    def hauls(self, pulse, track, rng):
        """Each haul is made within half a day of the ship's passing."""
        stock, tables = self.stock, []
        chance = np.sqrt(self.biomass(self.cells)) * np.exp(-stock.inshore_hauls * self._across(self.cells))
        sites = self.cells[rng.choice(len(self.cells), stock.hauls, replace=False, p=chance / chance.sum())]
        intercept, slope = stock.fecundity
        for haul, (xy, mean, fraction, temp) in enumerate(
            zip(sites, self.weight(sites), self.spawning_fraction(sites), self.temp(sites), strict=True), 1
        ):
            clock = max(track[np.hypot(*(track[:, :2] - xy).T).argmin(), 2] + rng.uniform(-12, 12), 0)
            since_peak = (
                clock - stock.peak_hour - stock.late_hours + 12
            ) % 24 - 12  # day 0 is the nearest peak
            tonight = int((clock - stock.peak_hour - stock.late_hours + 12) // 24) + 10
            seiner = rng.random() < stock.seiners
            fraction = rng.beta(7 * 3 * fraction, 7 * (1 - 3 * fraction)) / 3 * (1.5 if seiner else 1)
            usual = rng.integers(40, 81)
            n = usual + rng.binomial(usual, min(fraction / 2, 1))
            spawner = np.arange(n) >= usual  # extra fish of both sexes, caught as they gather to spawn
            female, mature = rng.random(n) < rng.beta(0.55 * 25, 0.45 * 25), rng.random(n) < 0.96
            size = rng.gamma(stock.size_cv**-2, stock.size_cv**2, n)
            weight = (
                mean * rng.gamma(150, 1 / 150) * size * np.where(female, 1, 0.9) * np.where(mature, 1, 0.6)
            )
            ovary_free = weight / 1.07 * rng.normal(1, 0.01, n)
            # Her place in her own cycle says on which of these nights she spawned.
            # A short cycle comes round twice.
            turns = rng.random((n, 1)) + np.cumsum(
                fraction * self._size_effect(size)[:, None] * np.r_[0, pulse[tonight - np.arange(5)]], axis=1
            )
            spawned = np.diff(np.floor(turns), axis=1) > 0
            spawned[spawner] = [True, False, False, False, False]
            ages = since_peak + 24 * np.arange(5) - rng.normal(0, stock.peak_sd * stock.spread, (n, 1))
            age = np.where(spawned & (ages > 0), ages, np.inf).min(axis=1)  # of her youngest follicles
            apparent = (
                age * stock.follicle_pace * np.exp(0.03 * (temp - self.usual_temp)) * rng.lognormal(0, 0.1, n)
            )
            seen, ripe = apparent < stock.follicles_fade, spawned[:, 0] & (ages[:, 0] <= 0)
            hydrated = female & mature & ripe
            read = female & mature & (spawner | (np.cumsum(female & mature) <= 25))
            if stock.staged_follicles:
                follicles = {
                    "pof_stage": np.where(
                        seen, (1 + np.searchsorted(FOLLICLE_ENDS, apparent)).astype(str), "none"
                    )
                }
            else:  # the reader takes the night that suits the follicle's look and the hour
                day = (
                    np.clip(np.round((np.where(seen, apparent, 0) - since_peak) / 24), 0, 3)
                    .astype(int)
                    .astype(str)
                )
                follicles = {"pof_day": np.where(seen, day, np.where(ripe, "0", "none"))}
            batch = np.maximum(intercept + slope * ovary_free, 500) * rng.gamma(25, 1 / 25, n)
            lon, lat = np.round(self.proj(*xy, inverse=True), 4)
            tables.append(
                pd.DataFrame(
                    {
                        "haul": haul,
                        "lon": lon,
                        "lat": lat,
                        "time": self._when(clock),
                        "temp": round(temp, 1),
                        "gear": "seine" if seiner else "trawl",
                        "sex": np.where(female, "F", "M"),
                        "mature": mature.astype(int),
                        "weight": (weight * np.where(hydrated, 1.15, 1)).round(1),
                        "ovary_free_weight": np.where(female, ovary_free.round(1), np.nan),
                        "hydrated": hydrated.astype(int),
                        **{name: np.where(read, values, "") for name, values in follicles.items()},
                        "batch_fecundity": np.where(hydrated & (rng.random(n) < 0.6), batch.round(), np.nan),
                    }
                )
            )
        return pd.concat(tables, ignore_index=True)

    def tables(self, rng):
        stock = self.stock
        pulse = np.exp(stock.pulses * rng.normal(size=NIGHTS) - stock.pulses**2 / 2)
        if stock.exact_tows:
            tows, track = self.exact_cruise()
            return {"stations": tows, "adults": self.hauls(pulse, track, rng)}
        tows, samples, track = self.cruise(pulse, rng)
        found = {
            "stations": tows,
            "incubation": self.incubation(rng),
            "adults": self.hauls(pulse, track, rng),
        }
        return {**found, "cufes": samples} if stock.pump else found

    def write_survey(self, folder: Path, seed: int) -> Path:
        path = super().write_survey(folder, seed)
        text = path.read_text()
        if self.stock.exact_tows:
            text = text.replace('incubation = "incubation.csv"', "stage_end_hours = [24]")
            text = text.replace("[eggs]", '[eggs]\nmortality = 0\nformula = "~ s(x, y, k=50) + s(perp)"')
        if self.stock.seiners:
            text += 'catchability = { gear = "trawl" }\n'
        if self.stock.staged_follicles:
            text += f"\n[traditional.follicles]\nstage_end_hours = {list(FOLLICLE_ENDS)}\n"
        if self.stock.pump:
            text += '\n[traditional.cufes]\nfile = "cufes.csv"\n'
        path.write_text(text)
        return path

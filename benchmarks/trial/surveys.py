"""Simulated DEPM surveys of a stock whose egg production and biomass are known.

Written apart from the product, so that a slip in units or ageing cannot hide in both.
One stock (the surfaces) is fixed by `Stock.seed`; each survey of it takes its own seed.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree
from scipy.special import expit, logit

from benchmarks.trial.stocks import Stock

STAGES = np.arange(1, 12)


class World:
    """The true surfaces of a stock, and surveys drawn from them."""

    def __init__(self, stock: Stock):
        self.stock = stock
        rng = np.random.default_rng(stock.seed)
        lon, lat = np.loadtxt(stock.coast, delimiter=",", skiprows=1).T
        self.proj = pyproj.Proj(proj="laea", lon_0=lon.mean(), lat_0=lat.mean(), units="km", ellps="WGS84")
        self.coast = np.column_stack(self.proj(lon, lat))
        self.along = np.r_[0, np.cumsum(np.hypot(*np.diff(self.coast, axis=0).T))]
        self.tree = cKDTree(self.coast)
        self.waves = [
            (rng.normal(0, 1 / km, (60, 2)), rng.uniform(0, 2 * np.pi, 60)) for km in (60, 150, 200, 120)
        ]
        own = np.random.default_rng(stock.year_seed)
        self.waves += [(own.normal(0, 1 / km, (60, 2)), own.uniform(0, 2 * np.pi, 60)) for km in (60, 150)]
        self.transects = self._lay_transects()
        self.limits = self._outline()
        west, south, east, north = self.limits.bounds
        cells = np.stack(np.meshgrid(np.arange(west, east, 1.5), np.arange(south, north, 1.5)), -1).reshape(
            -1, 2
        )
        self.cells = cells[shapely.contains_xy(self.limits, *cells.T)]
        self.cell_m2 = self.limits.area * 1e6 / len(self.cells)
        self.scale = 1.0
        self.scale = stock.production / (self.p0(self.cells).sum() * self.cell_m2)

    def _lay_transects(self):
        stock = self.stock
        tangent = np.gradient(gaussian_filter1d(self.coast, 30, axis=0, mode="nearest"), axis=0)
        seaward = np.column_stack([-tangent[:, 1], tangent[:, 0]]) / np.hypot(*tangent.T)[:, None]
        line, transects = shapely.LineString(self.coast), []
        for along in np.arange(stock.transect_km, self.along[-1] - stock.transect_km, stock.transect_km):
            at = np.searchsorted(self.along, along)
            reach = np.arange(stock.station_km / 2, self._width(along), stock.station_km)
            xy = self.coast[at] + reach[:, None] * seaward[at]
            xy = xy[shapely.distance(shapely.points(xy), line) > 0.5 * reach]
            if transects:  # transects converge inside a bay; a ship would not sample twice there
                xy = xy[cKDTree(np.vstack(transects)).query(xy)[0] > stock.station_km * 0.8]
            if len(xy) > 1:
                transects.append(xy)
        return transects

    def _outline(self):
        stock = self.stock
        tracks = shapely.MultiLineString([t.tolist() for t in self.transects])
        gap = 3 * stock.transect_km
        outline = (
            tracks.buffer(gap).buffer(stock.station_km / 2 - gap).union(tracks.buffer(stock.station_km / 2))
        )
        ends = [
            self.coast[0] + 200 * (self.coast[0] - self.coast[3]) / 6,
            self.coast[-1] + 200 * (self.coast[-1] - self.coast[-4]) / 6,
        ]
        pieces = outline.difference(shapely.LineString([ends[0], *self.coast, ends[1]]).buffer(0.01))
        return max(shapely.get_parts(pieces), key=lambda piece: piece.area).simplify(0.05)

    def _width(self, along):
        narrow, wide = self.stock.width_km
        return narrow + (wide - narrow) * (0.5 + 0.5 * np.cos(along / 110))

    def _field(self, index, xy):
        frequency, phase = self.waves[index]
        return np.cos(xy @ frequency.T + phase).sum(axis=1) * np.sqrt(2 / len(phase))

    def _grounds(self, index, xy):
        lasting = self._field(index, xy)
        return 0.6**0.5 * lasting + 0.4**0.5 * self._field(4 + index, xy) if self.stock.year_seed else lasting

    def _trend(self, ends, xy):
        return np.interp(self.along[self.tree.query(xy)[1]], [0, self.along[-1]], ends)

    def p0(self, xy):
        """Eggs per m2 per day: patches on the shelf, with wide empty stretches."""
        perp, nearest = self.tree.query(xy)
        offshore = perp / self._width(self.along[nearest])
        shelf = expit((0.62 - offshore) / 0.07) * (0.4 + 0.6 * expit((offshore - 0.12) / 0.05))
        return (
            self.scale
            * shelf
            * np.exp(0.9 * self._grounds(0, xy))
            * expit((self._grounds(1, xy) + 0.7) / 0.15)
        )

    def temp(self, xy):
        return self._trend(self.stock.temperature, xy) + 0.5 * self._field(2, xy)

    def weight(self, xy):
        return self._trend(self.stock.weight, xy) * np.exp(0.08 * self._field(3, xy))

    def spawning_fraction(self, xy):
        """Under a third, because a female spawns at most once in three days."""
        return np.minimum(
            expit(logit(self._trend(self.stock.spawning_fraction, xy)) + 0.15 * self._field(2, xy)), 0.32
        )

    def biomass(self, xy):
        """Grams per m2. Females are 55% of mature fish by number, and males weigh 10% less."""
        weight, (intercept, slope) = self.weight(xy), self.stock.fecundity
        ratio = 0.55 / (0.55 + 0.45 * 0.9)
        return (
            self.p0(xy) * weight / (ratio * (intercept + slope * weight / 1.07) * self.spawning_fraction(xy))
        )

    def truth(self):
        return {
            "egg_production": self.stock.production,
            "mortality": self.stock.mortality,
            "ssb": self.biomass(self.cells).sum() * self.cell_m2 / 1e6,
            "area": self.limits.area,
        }

    def stage_of(self, hours, temp, rng):
        """Stage 1 to 11, or 12 once hatched. Eggs differ a little in their pace."""
        a, b, c, d = self.stock.age_curve
        edge = np.array([1.3, 2.9, 3.6, 4.2, 5.3, 6.6, 7.5, 8.4, 9.4, 10.5, 12.0])
        paced = hours * rng.lognormal(0, 0.06, len(hours)) / np.exp(b * temp)
        return 1 + np.searchsorted(a * np.exp(c * edge) * edge**d, paced)

    def stations(self, rng):
        stock, rows = self.stock, []
        clock = rng.uniform(0, 24)
        for number, xy in enumerate(self.transects[: round(stock.reached * len(self.transects))], 1):
            xy = xy + rng.normal(0, 0.15, xy.shape)
            p0, temp = self.p0(xy), self.temp(xy)
            sparse = p0 < 0.1 * stock.production / (self.limits.area * 1e6)
            for index in range(len(xy))[:: 1 if number % 2 else -1]:
                if sparse[index] and index % 2 and index < len(xy) - 1:
                    continue  # adaptive design: half as many tows where eggs are scarce
                clock += rng.uniform(0.5, 0.9)
                efarea = stock.efarea * rng.uniform(0.9, 1.5)
                counts = self._catch(p0[index] * efarea, temp[index], clock, rng)
                broken = rng.binomial(counts, 0.04)
                lon, lat = self.proj(*xy[index], inverse=True)
                rows.append(
                    {
                        "station": len(rows) + 1,
                        "transect": number,
                        "lon": round(lon, 4),
                        "lat": round(lat, 4),
                        "time": (pd.Timestamp(stock.start) + pd.Timedelta(hours=clock)).strftime(
                            "%Y-%m-%dT%H:%MZ"
                        ),
                        "temp": round(temp[index], 2),
                        "efarea": round(efarea, 4),
                        **{f"stage_{stage}": n for stage, n in zip(STAGES, counts - broken, strict=True)},
                        "disintegrated": broken.sum(),
                    }
                )
            clock += 1.0
        return pd.DataFrame(rows)

    def _catch(self, eggs_a_day, temp, clock, rng):
        stock, counts = self.stock, np.zeros(13, int)
        shared = rng.gamma(3, 1 / 3)
        for night in range(-1, 8):
            since_peak = (clock - stock.peak_hour) % 24 + 24 * night
            shape = stock.patchiness[0] + stock.patchiness[1] * max(since_peak, 0) / 24
            spawned = rng.poisson(eggs_a_day * shared * rng.gamma(shape, 1 / shape))
            hours = since_peak - rng.normal(stock.late_hours, stock.peak_sd * stock.spread, spawned)
            missed, until = stock.young_missed
            caught = np.exp(-stock.mortality * hours / 24) * (1 - missed * np.clip(1 - hours / until, 0, 1))
            hours = hours[(hours > 0) & (rng.random(spawned) < caught)]
            counts += np.bincount(self.stage_of(hours, temp + stock.temp_error, rng), minlength=13)
        counts = counts[1:12]
        if stock.old_lost:
            counts[9:] = rng.binomial(counts[9:], 1 - stock.old_lost)
        if stock.misread:
            stages = np.repeat(STAGES, counts)
            stages += rng.choice(
                [-1, 0, 1], len(stages), p=[stock.misread / 2, 1 - stock.misread, stock.misread / 2]
            )
            counts = np.bincount(stages.clip(1, 11), minlength=12)[1:]
        return counts

    def incubation(self, rng):
        rows = []
        for temp in self.stock.incubated_at:
            for age in [*range(1, 6), *range(6, 240, 3)]:
                counts = np.bincount(self.stage_of(np.full(30, float(age)), temp, rng), minlength=13)
                rows.append(
                    {
                        "temp": temp,
                        "hours": age,
                        **{f"stage_{s}": counts[s] for s in STAGES},
                        "hatched": counts[12],
                    }
                )
                if counts[12] == 30:
                    break
        return pd.DataFrame(rows)

    def adults(self, rng):
        """Hauls follow the fish only loosely, and over-sample females about to spawn."""
        chance = np.sqrt(self.biomass(self.cells))
        sites = self.cells[
            rng.choice(len(self.cells), self.stock.hauls, replace=False, p=chance / chance.sum())
        ]
        (intercept, slope), tables = self.stock.fecundity, []
        for haul, (xy, mean, fraction) in enumerate(
            zip(sites, self.weight(sites), self.spawning_fraction(sites), strict=True), 1
        ):
            fraction = rng.beta(7 * 3 * fraction, 7 * (1 - 3 * fraction)) / 3
            usual = rng.integers(40, 81)
            n = usual + rng.binomial(usual, fraction / 2)
            spawner = np.arange(n) >= usual  # extra fish of both sexes, caught as they gather to spawn
            female = rng.random(n) < rng.beta(0.55 * 25, 0.45 * 25)
            mature = rng.random(n) < 0.96
            weight = (
                mean
                * rng.gamma(150, 1 / 150)
                * rng.gamma(40, 1 / 40, n)
                * np.where(female, 1, 0.9)
                * np.where(mature, 1, 0.6)
            )
            ovary_free = weight / 1.07 * rng.normal(1, 0.01, n)
            day = np.where(
                spawner, 0, rng.choice(4, n, p=[fraction, fraction, fraction, max(1 - 3 * fraction, 0)])
            )
            read = female & mature & (spawner | (np.cumsum(female & mature) <= 25))
            hydrated = female & mature & (day == 0) & (rng.random(n) < 0.5)
            batch = np.maximum(intercept + slope * ovary_free, 500) * rng.gamma(25, 1 / 25, n)
            lon, lat = self.proj(*xy, inverse=True)
            tables.append(
                pd.DataFrame(
                    {
                        "haul": haul,
                        "lon": round(lon, 4),
                        "lat": round(lat, 4),
                        "sex": np.where(female, "F", "M"),
                        "mature": mature.astype(int),
                        "weight": (weight * np.where(hydrated, 1.15, 1)).round(1),
                        "ovary_free_weight": np.where(female, ovary_free.round(1), np.nan),
                        "hydrated": hydrated.astype(int),
                        "pof_day": np.where(read, np.array(["0", "1", "2", "none"])[day], ""),
                        "batch_fecundity": np.where(hydrated & (rng.random(n) < 0.6), batch.round(), np.nan),
                    }
                )
            )
        return pd.concat(tables, ignore_index=True)

    def tables(self, rng):
        return {
            "stations": self.stations(rng),
            "incubation": self.incubation(rng),
            "adults": self.adults(rng),
        }

    def write_survey(self, folder: Path, seed: int) -> Path:
        """Write one survey's files and return the path of its survey.toml."""
        folder.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng([self.stock.seed, seed])
        for name, table in self.tables(rng).items():
            table.to_csv(folder / f"{name}.csv", index=False)
        limits = shapely.transform(
            self.limits, lambda xy: np.column_stack(self.proj(*xy.T, inverse=True)).round(5)
        )
        feature = {"type": "Feature", "properties": {}, "geometry": shapely.geometry.mapping(limits)}
        (folder / "limits.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": [feature]})
        )
        (folder / "truth.json").write_text(json.dumps(self.truth(), indent=2) + "\n")
        (folder / "survey.toml").write_text(
            'name = "Simulated survey"\n\n[area]\nlimits = "limits.geojson"\n\n'
            '[eggs]\nfile = "stations.csv"\n\n'
            '[ageing]\nincubation = "incubation.csv"\n'
            f"peak_hour = {self.stock.peak_hour}\npeak_sd = {self.stock.peak_sd}\n\n"
            '[adults]\nfile = "adults.csv"\n'
        )
        return folder / "survey.toml"

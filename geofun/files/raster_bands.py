"""One band of an open raster: choosing it, and telling its values from its blanks."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from geofun.errors import GeometryError, warn
from geofun.positions import FloatArray, IntArray

BLOCK = 2048  # pixels a side that are read at once, so that a global raster never fills the memory
HUGE = 1e30  # fill values near the largest float are often rounded, and then match no pixel
MISSING_CODES = (-999999, -99999, -32768, -32767, -9999, -999, -99, 999, 9999, 32767, 65535, 99999)


@dataclass(frozen=True)
class Band:
    """`mask` is an open raster that is zero at the blanks, from a file beside this one."""

    raster: Any
    number: int
    file: Path
    mask: Any = None

    def values(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """Single pixels in the raster's unit, with NaN for those that have no value."""
        stated, values = self._stated_beside(), np.empty(rows.shape)
        blocks = rows // BLOCK * self.raster.width + columns // BLOCK
        for block in np.unique(blocks):
            here = blocks == block
            r, c = rows[here], columns[here]
            window = (r.min(), r.max() + 1), (c.min(), c.max() + 1)
            values[here] = self._read(window, stated.get("NoDataValue"))[r - r.min(), c - c.min()]
        self._blank_undeclared_codes(values)
        scale = stated.get("Scale", self.raster.scales[self.number - 1])
        return np.asarray(values * scale + stated.get("Offset", self.raster.offsets[self.number - 1]))

    def _read(self, window: tuple[tuple[int, int], ...], code: float | None) -> FloatArray:
        raster = self.raster
        pixels = raster.read(self.number, window=window)
        blank = (raster.read_masks(self.number, window=window) == 0) | ~(np.abs(pixels.astype(float)) < HUGE)
        for source, number in [*((raster, n) for n in _alpha_bands(raster)), (self.mask, 1)]:
            if source is not None:
                blank |= source.read(number, window=window) == 0
        # NetCDF may declare blanks twice over, and GDAL heeds only one of the two.
        listed = raster.tags(self.number).get("missing_value", "").strip("{}").split(",")
        for each in [raster.nodatavals[self.number - 1], code, *map(_number, listed)]:
            if each is not None:
                blank |= np.isclose(pixels.astype(float), each, rtol=1e-7, atol=0)
        return np.where(blank, np.nan, pixels.astype(float))

    def _blank_undeclared_codes(self, values: FloatArray) -> None:
        """A usual code for a blank is one if it stands far apart: −999 may also be a depth."""
        others = values[np.isfinite(values) & ~np.isin(values, MISSING_CODES)]
        if len(np.unique(others)) < 2 and not (values <= -9999).any():
            return
        low, high = (others.min(), others.max()) if len(others) else (0, 0)
        for code in MISSING_CODES:
            if max(low - code, code - high) > max((high - low) / 2, abs(code) / 3) and (values == code).any():
                warn(
                    "missing-code",
                    f"{self.file.name}: pixels of {code} lie far from all the other values, and were "
                    "taken as blank. Declare that as the raster's no-data value.",
                )
                values[values == code] = np.nan

    def _stated_beside(self) -> dict[str, float]:
        """The no-data value, scale and offset that a GIS has put in an .aux.xml file."""
        beside = self.file.with_name(f"{self.file.name}.aux.xml")
        try:
            entry = ElementTree.parse(beside).find(f"PAMRasterBand[@band='{self.number}']")
        except (OSError, ElementTree.ParseError):
            return {}
        found = {item.tag: _number(item.text or "") for item in ([] if entry is None else entry)}
        return {name: value for name, value in found.items() if value is not None}


def chosen_band(raster: Any, band: int | None, file: Path) -> int:
    """The number of the band to read. It may be left out only if there is no choice."""
    bands = [number for number in raster.indexes if number not in _alpha_bands(raster)]
    if band is None and len(bands) == 1:
        return int(bands[0])
    if isinstance(band, Integral) and not isinstance(band, bool) and band in bands:
        return int(band)
    labels = [f"{number} is {label}" for number in bands if (label := _label(raster, number))]
    shown = labels if len(labels) <= 4 else [*labels[:2], "...", labels[-1]]
    problem = "such as months or depths" if band is None else f"and no band {band!r}"
    raise GeometryError(
        f"{file.name}: it has {len(bands)} band{'s' * (len(bands) != 1)}, {problem}"
        + (f" ({'; '.join(shown)})" if shown else "")
        + ". Choose one by its number, as in  band = 1."
    )


def _label(raster: Any, number: int) -> str:
    tags, prefix = raster.tags(number), "NETCDF_DIM_"
    axes = [f"{name.removeprefix(prefix)} {value}" for name, value in tags.items() if name.startswith(prefix)]
    return raster.descriptions[number - 1] or ", ".join(axes)


def _alpha_bands(raster: Any) -> list[int]:
    return [number for number, kind in enumerate(raster.colorinterp, 1) if kind.name == "alpha"]


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None

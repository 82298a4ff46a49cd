"""The names of the regions, on the maps."""

from functools import lru_cache

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from depmgam.report.figures.style import FONT, POINTS_PER_CM, text_cm, width_cm, wrapped
from depmgam.report.text import short_region_name
from depmgam.results.result import Result

_CANDIDATES, _NARROWEST_MAP_CM = 400, 3.0


def name_regions(ax: Axes, result: Result) -> None:
    """Each name inside its region, where it hides least. One with no room beside the others is left out."""
    if width_cm(ax) < _NARROWEST_MAP_CM:
        return
    (left, right), size = ax.get_xlim(), FONT if width_cm(ax) > 6 else FONT - 1
    km_per_cm = (right - left) / width_cm(ax)
    taken: list[Bbox] = []
    box = {"facecolor": "#ffffffd8", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
    for name, places in _places(result).items():
        lines = wrapped(short_region_name(name), min(2.4, 0.6 * width_cm(ax)), size).split("\n")
        across = (max(text_cm(line, size) for line in lines) / 2 + 0.12) * km_per_cm
        up = 0.7 * len(lines) * size / POINTS_PER_CM * km_per_cm
        for x, y in places:
            x = np.clip(x, left + across, right - across)
            y = np.clip(y, ax.get_ylim()[0] + up, ax.get_ylim()[1] - up)
            if not (room := Bbox.from_extents(x - across, y - up, x + across, y + up)).count_overlaps(taken):
                taken.append(room)
                text = "\n".join(lines)
                ax.text(x, y, text, size=size, ha="center", va="center", bbox=box, zorder=6, gid="region")
                break


@lru_cache(maxsize=2)
def _places(result: Result) -> dict[str, np.ndarray]:
    """For each region, places well inside it, starting with those that have the fewest eggs."""
    limits, places = result.geometry.limits_frame(projected=True), {}
    for name, shape in zip(limits["region"], limits.geometry, strict=True):
        cells = result.grid[result.grid["region"] == name]
        if name != "all" and len(cells):
            cells = cells.iloc[:: -(-len(cells) // _CANDIDATES)]
            edge = shapely.simplify(shape, result.geometry.cell_km / 2).boundary
            inside = shapely.distance(shapely.points(cells["x"], cells["y"]), edge)
            cells = cells.assign(inside=-inside)[inside >= 0.5 * inside.max()]
            places[name] = cells.sort_values([*cells.filter(["p0"]), "inside"])[["x", "y"]].to_numpy()
    return places

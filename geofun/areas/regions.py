"""Named regions, as a partition of the survey limits."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import shapely

from geofun.errors import GeometryError, warn
from geofun.projection import Projection
from geofun.shapes import Geometry, Window, checked_polygon, polygon_parts, polygonal, within_window

WHOLE, REMAINDER = "all", "other"

# Overlaps and gaps under this share of the area come from drawing one border twice.
SLIVER_SHARE = 0.001


def partition(
    regions: Mapping[str, Geometry], limits: Geometry, projection: Projection, window: Window
) -> dict[str, Geometry]:
    """Regions in degrees, as shapes in the plane that cover `limits` exactly once."""
    clipped = {}
    for name, region in regions.items():
        if str(name) == WHOLE:
            raise GeometryError(f'A region is named "{WHOLE}", which stands for the whole survey. Rename it.')
        nearby = within_window(checked_polygon(region, f'Region "{name}"'), window)
        clipped[str(name)] = polygonal(projection.project(nearby).intersection(limits))
    outside = [name for name, shape in clipped.items() if shape.area <= 1e-9 * limits.area]
    if len(outside) == len(clipped):
        raise GeometryError(
            f"None of the regions ({', '.join(outside)}) overlaps the survey. Check that longitude comes "
            "before latitude in them, and that west and south are negative."
        )
    for name in outside:
        warn(
            "region-outside-limits", f'Region "{name}" lies outside the survey limits, so it has no estimate.'
        )
        del clipped[name]
    _refuse_overlaps(clipped, projection)

    remainder = limits
    for name, shape in clipped.items():
        clipped[name] = polygonal(shape.intersection(remainder))
        remainder = polygonal(remainder.difference(shape))
    if remainder.area > SLIVER_SHARE * limits.area:
        warn(
            "sea-in-no-region",
            f"{remainder.area:,.0f} km² of the survey ({remainder.area / limits.area:.1%}) lie in none of "
            f'the regions, and are reported as "{REMAINDER}".',
        )
        clipped[REMAINDER] = polygonal(remainder.union(clipped.get(REMAINDER, shapely.Polygon())))
        return clipped
    slivers = polygon_parts(remainder)
    slivers = slivers[shapely.area(slivers) > 1e-12 * limits.area]
    shapes = np.array(list(clipped.values()), dtype=object)
    nearest = shapely.distance(shapes[:, None], shapely.point_on_surface(slivers)).argmin(axis=0)
    return {
        name: polygonal(shapely.union_all([shape, *slivers[nearest == index]]))
        for index, (name, shape) in enumerate(clipped.items())
    }


def _refuse_overlaps(regions: Mapping[str, Geometry], projection: Projection) -> None:
    for (first, a), (second, b) in combinations(regions.items(), 2):
        shared = a.intersection(b)
        if shared.area > SLIVER_SHARE * min(a.area, b.area):
            lon, lat = projection.unproject(polygonal(shared).point_on_surface()).coords[0]
            raise GeometryError(
                f'Regions "{first}" and "{second}" overlap by {shared.area:,.1f} km², near longitude '
                f"{lon:.2f}, latitude {lat:.2f}, which would be counted twice. Give them a common border."
            )

"""Survey limits from the stations alone (ICES 2004, section 3.2.2)."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geofun.areas.spacing import StationDesign, infer_design, normals
from geofun.coast.mistakes import check_at_sea, warn_if_swapped
from geofun.coast.smoothing import Coast, coast_around
from geofun.errors import GeometryError
from geofun.positions import BoolArray, FloatArray, IntArray, checked_positions
from geofun.projection import Projection
from geofun.shapes import Geometry, join, polygon_parts, polygonal

# Stations are neighbours across one skipped transect or one skipped station, but not across two.
REACH = 2.45
# The ends of neighbouring transects are joined if they differ by up to this many transect spacings.
REACH_ALONG = 1.5


def survey_limits(
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    transect: ArrayLike | None = None,
    land: Geometry | None = None,
    coast_smoothing_km: float | None = None,
) -> Geometry:
    """The sea that the stations cover.

    The limits lie half a station spacing past the ends of each transect, and half a transect
    spacing past the outer transects. A transect that ends within one spacing of the coast runs
    to it. Land is left out.

    Parameters
    ----------
    lon, lat : array
        Positions in WGS84 degrees.
    transect : array, optional
        A label per station, which helps to draw the limits. Without it the transects are inferred.
    land : Polygon or MultiPolygon, optional
        Replaces the built-in shorelines. An empty polygon means that there is no land.
    coast_smoothing_km : float, optional
        Inlets narrower than this (default 10) are closed, unless they hold a station.

    Returns
    -------
    Polygon or MultiPolygon
        In degrees from −180 to 180.

    Examples
    --------
    >>> lon, lat = np.meshgrid([-20.0, -19.9, -19.8], [40.0, 40.2, 40.4])
    >>> np.round(survey_limits(lon, lat).bounds, 2).tolist()
    [-20.05, 39.9, -19.75, 40.5]
    """
    east, north = checked_positions(lon, lat)
    projection = Projection.centred_on(east, north)
    check_at_sea(east, north, land)
    warn_if_swapped(east, north, land)
    points = np.column_stack(projection.forward(east, north))
    coast = coast_around(projection, points, land, coast_smoothing_km)
    return projection.unproject(limits_from_stations(points, transect, coast))


def limits_from_stations(points: FloatArray, transect: ArrayLike | None, coast: Coast) -> Geometry:
    """`survey_limits` in the plane."""
    design = infer_design(points, transect_numbers(transect, len(points)))
    stations = shapely.multipoints(points)
    outline = _reaching_every_tow(_outline(design, coast.smoothed), design, points)
    sea = polygonal(outline.difference(coast.land))
    inlets = polygon_parts(sea.intersection(coast.smoothed))
    shapely.prepare(stations)
    sampled = join(inlets[shapely.intersects(stations, inlets)])
    if sampled.is_empty:
        parts = polygon_parts(sea.difference(coast.smoothed))
    else:
        parts = polygon_parts(sea.difference(coast.smoothed.difference(sampled.buffer(0.001))))
    # What the outline reaches on the far side of a peninsula was not surveyed.
    parts = parts[shapely.intersects(stations, parts)]
    if not len(parts):
        raise GeometryError("No station is at sea. Check the positions, or give your own land polygons.")
    return join(parts)


def transect_numbers(transect: ArrayLike | None, count: int) -> IntArray | None:
    """Each station's transect as a number, which is −1 where the label is blank."""
    if transect is None:
        return None
    labels = pd.Series(np.asarray(transect, dtype=object).ravel())
    if len(labels) != count:
        raise GeometryError(f"There are {count} positions but {len(labels)} transect labels.")
    return pd.factorize(labels.map(str, na_action="ignore").replace("", None), sort=True)[0]


def _outline(design: StationDesign, land: Geometry) -> Geometry:
    """The triangles between neighbouring stations, and a margin round them."""
    triangles = design.triangles
    sides = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2)
    filled = _are_neighbours(design, sides.reshape(-1, 2)).reshape(-1, 3).all(axis=1)
    edges = design.edges[_are_neighbours(design, design.edges)]

    # An edge that belongs to two filled triangles is interior, and needs no margin.
    count = len(design.points)
    keys, uses = np.unique(np.sort(sides[filled].reshape(-1, 2)) @ [count, 1], return_counts=True)
    rim = edges[(edges[:, 0] < edges[:, 1]) & ~np.isin(edges @ [count, 1], keys[uses == 2])]

    on_rim = np.isin(np.arange(count), rim) | ~np.isin(np.arange(count), edges)
    tips, flanks = _margins(design, edges, on_rim, land)
    own = (tips[:, :, None] + flanks[:, None])[on_rim & flanks.any(axis=(1, 2))]
    # Between two stations the margin reaches sideways only where both of theirs do.
    sideways = flanks[rim]
    shared = np.einsum("eijk,eilk->eijl", sideways, sideways[:, ::-1]).max(axis=3) > 0
    # On a square grid, one station's sideways may be its neighbour's lengthways.
    shared |= (np.abs(design.direction[rim].prod(axis=1).sum(axis=1)) < 0.5)[:, None, None]
    between = tips[rim][:, :, :, None] + (sideways * shared[..., None])[:, :, None]
    outlines = [*shapely.linestrings(own.reshape(-1, 4, 2)), *shapely.linestrings(between.reshape(-1, 8, 2))]
    margins = shapely.convex_hull(outlines)
    core = shapely.coverage_union_all(shapely.polygons(design.points[triangles[filled]]))
    # A metre's growth heals the hairline cracks between pieces that only touch.
    whole = shapely.union_all([polygonal(core), *polygon_parts(margins)]).buffer(0.001, join_style="bevel")
    return _without_small_holes(whole, design)


def _reaching_every_tow(outline: Geometry, design: StationDesign, points: FloatArray) -> Geometry:
    """Tows in a tight cluster count as one station at their centre, whose margin may not hold them all."""
    shapely.prepare(outline)
    left_out = points[~shapely.intersects_xy(outline, *points.T)]
    if not len(left_out):
        return outline
    distance, nearest = KDTree(design.points).query(left_out)
    radius = np.maximum(np.minimum(distance, design.station_km[nearest]) / 2, 0.01)
    links = shapely.linestrings(np.stack([left_out, design.points[nearest]], axis=1))
    return shapely.union_all([outline, *shapely.buffer(links, radius, quad_segs=4)])


def _are_neighbours(design: StationDesign, pairs: IntArray) -> BoolArray:
    """Whether the sea between each pair of stations counts as surveyed."""
    steps = design.points[pairs[:, 1]] - design.points[pairs[:, 0]]
    along_reach = np.maximum(REACH * design.station_km, REACH_ALONG * design.transect_km)
    stretch = [
        np.hypot(
            (steps * design.direction[end]).sum(axis=1) / along_reach[end],
            (steps * normals(design.direction)[end]).sum(axis=1) / (REACH * design.transect_km[end]),
        )
        for end in pairs.T
    ]
    return stretch[0] * stretch[1] <= 1


def _margins(
    design: StationDesign, edges: IntArray, on_rim: BoolArray, land: Geometry
) -> tuple[FloatArray, FloatArray]:
    """Each station's margin: its two tips on the transect, and the two steps sideways from them.

    It reaches half a spacing along the transect, but sideways only where no transect lies next
    to it. So the limit runs straight from the end of one transect to the end of the next.
    """
    points, along, across = design.points, design.direction, normals(design.direction)
    i, j = edges.T
    sideways = ((points[j] - points[i]) * across[i]).sum(axis=1) / design.transect_km[i]
    shapely.prepare(land)

    def margin(direction: FloatArray, km: FloatArray) -> FloatArray:
        # Where the next station would have been ashore, the transect has reached the coast.
        step = direction * design.station_km[:, None]
        reaches = on_rim & (km > 0)
        rays = shapely.linestrings(np.stack([points, points + step], axis=1)[reaches])
        reaches[reaches] = shapely.intersects(land, rays)
        return direction * np.where(reaches, np.maximum(km, 1.5 * design.station_km), km)[:, None]

    ends = [margin(sign * along, design.station_km / 2) for sign in (1, -1)]
    flanks = []
    for sign in (1, -1):
        outermost = ~np.isin(np.arange(len(points)), i[sign * sideways > 0.5])
        flanks.append(margin(sign * across, np.where(outermost, design.transect_km / 2, 0.0)))
    return points[:, None] + np.stack(ends, axis=1), np.stack(flanks, axis=1)


def _without_small_holes(outline: Geometry, design: StationDesign) -> Geometry:
    """Fill the holes that a few missed stations leave."""
    largest = 2 * np.maximum(design.station_km, design.transect_km) ** 2
    stations = KDTree(design.points)

    def is_large(ring: shapely.LinearRing) -> bool:
        around = stations.query(shapely.get_coordinates(ring))[1]
        return bool(shapely.Polygon(ring).area > largest[around].max())

    parts = polygon_parts(outline)
    return shapely.union_all(
        [shapely.Polygon(p.exterior, list(filter(is_large, p.interiors))) for p in parts]
    )

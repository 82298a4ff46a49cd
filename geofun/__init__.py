"""Survey geometry and base maps: limits, areas, distances along the coast and a prediction grid.

Positions are WGS84 degrees, longitude first. Distances are km and areas km².
"""

from geofun.dirichlet import point_areas
from geofun.distances import coast_distances
from geofun.errors import GeometryError, GeometryWarning
from geofun.files import polygon_from_points, read_line, read_polygons
from geofun.geometry import SurveyGeometry, survey_geometry
from geofun.land import on_land
from geofun.limits import survey_limits
from geofun.maps import base_map
from geofun.mistakes import likely_mistake
from geofun.projection import Projection
from geofun.raster import sample_raster
from geofun.rectangles import ices_rectangle

__all__ = [
    "GeometryError",
    "GeometryWarning",
    "Projection",
    "SurveyGeometry",
    "base_map",
    "coast_distances",
    "ices_rectangle",
    "likely_mistake",
    "on_land",
    "point_areas",
    "polygon_from_points",
    "read_line",
    "read_polygons",
    "sample_raster",
    "survey_geometry",
    "survey_limits",
]

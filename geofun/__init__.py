"""Survey geometry and base maps: limits, areas, distances along the coast and a prediction grid.

Positions are WGS84 degrees, longitude first. Distances are km and areas km².
"""

from geofun.areas.dirichlet import point_areas
from geofun.areas.limits import survey_limits
from geofun.building import survey_geometry
from geofun.coast.distances import coast_distances
from geofun.coast.land import on_land
from geofun.coast.mistakes import likely_mistake
from geofun.errors import GeometryError, GeometryWarning
from geofun.files.polygons import polygon_from_points, read_line, read_polygons
from geofun.files.raster import sample_raster
from geofun.geometry import SurveyGeometry
from geofun.maps import base_map
from geofun.projection import Projection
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

"""Base maps: land, degree ticks, ICES rectangles, depth contours and a scale bar."""

from geofun.maps.base import LAND_COLOUR, base_map

__all__ = ["LAND_COLOUR", "base_map"]

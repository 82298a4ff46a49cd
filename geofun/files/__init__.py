"""Reading polygons, lines and rasters from files on this computer."""

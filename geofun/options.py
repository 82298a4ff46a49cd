"""Checks of the options that a public function is given."""

from numbers import Real

import numpy as np
import shapely

from geofun.errors import GeometryError


def check_flags(**flags: object) -> None:
    """Refuse such values as "no", which Python would take as true."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
            raise GeometryError(f"{name} must be True or False, not {value!r}.")


def check_numbers(**numbers: object) -> None:
    """Refuse what is neither a number nor None."""
    for name, value in numbers.items():
        if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
            raise GeometryError(f"{name} must be a number, not {value!r}.")


def check_shapes(**shapes: object) -> None:
    """Refuse what is neither a shapely geometry nor None."""
    for name, value in shapes.items():
        if value is not None and not isinstance(value, shapely.Geometry):
            raise GeometryError(
                f"{name} must be one shapely geometry, not a {type(value).__name__}. Join the polygons of a "
                "file with  shapely.union_all(list(read_polygons(path).values()))."
            )

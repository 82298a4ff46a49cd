"""Longitudes and latitudes in decimal degrees, or in degrees, minutes and seconds with a hemisphere."""

import re
from typing import Literal, TypeAlias

from depmgam.tables.cells import Cell, Unreadable, name_key

Axis: TypeAlias = Literal["lon", "lat"]

# O is west in Spanish, Portuguese, French and Italian, and east in German: the reader reports its use.
_HEMISPHERES = {
    "lat": {
        **dict.fromkeys(("n", "north", "norte", "nord"), 1),
        **dict.fromkeys(("s", "south", "sur", "sul", "sud"), -1),
    },
    "lon": {
        **dict.fromkeys(("e", "east", "este", "est", "l", "leste", "ost"), 1),
        **dict.fromkeys(("w", "west", "o", "oeste", "ouest", "ovest"), -1),
    },
}
_EXAMPLES = "Write it as -6.25, 6.25 W or 6°15'W."
_DECIMAL = re.compile(r"[-+]?[0-9]+[.,]?[0-9]*(?:[eE][-+][0-9]{1,2})?")  # E+00 is an exponent, not east
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_ANGLE = re.compile(
    rf"""(?P<before>[a-z]+)?\s*(?P<sign>[-+−–])?\s*{_NUMBER}\s*(?:[°º˚:]|deg|d)?
    (?:\s*(?<![0-9.,])(?P<minus>-)?{_NUMBER}\s*['′’´`:]?
    (?:\s*(?<![0-9.,])-?{_NUMBER}\s*(?:"|″|”|''|′′|’’|´´)?)?)?
    \s*(?P<after>[a-z]+)?""",
    re.VERBOSE | re.IGNORECASE,
)


def hemisphere_sign(text: str, axis: Axis) -> int:
    """1 for east or north, -1 for west or south, and 0 for any other text."""
    return _HEMISPHERES[axis].get(name_key(text), 0)


def read_angle(cell: Cell, axis: Axis) -> float:
    """Signed decimal degrees.

    >>> read_angle("6°15'W", "lon"), read_angle("S 36 22,5", "lat"), read_angle("-0 30", "lon")
    (-6.25, -36.375, -0.5)
    """
    if not isinstance(cell, str):
        return cell
    if _DECIMAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    name = "longitude" if axis == "lon" else "latitude"
    found = _ANGLE.fullmatch(cell.removeprefix("'"))
    if not found or (found["before"] and found["after"]):
        raise Unreadable(f"{{values}} is not a {name}.", _EXAMPLES)
    parts = [float(part.replace(",", ".")) for part in found.group(3, 5, 6) if part]
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        raise Unreadable(
            f"{{values}} is not a {name} in degrees and minutes.",
            "Minutes and seconds go up to 60, and only the last part has decimals.",
        )
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = found["sign"] not in (None, "+") or bool(found["minus"] and parts[0] == 0)
    letter = name_key(found["before"] or found["after"] or "")
    if not letter:
        if found["minus"] and not negative:
            raise Unreadable("{values} has positive degrees and negative minutes.", "Give both one sign.")
        return -size if negative else size
    if letter not in _HEMISPHERES[axis]:
        swapped = letter in _HEMISPHERES["lat" if axis == "lon" else "lon"]
        remedy = "Longitude and latitude are probably swapped." if swapped else _EXAMPLES
        raise Unreadable(f"{{values}} is not a {name}.", remedy)
    if negative and _HEMISPHERES[axis][letter] > 0:
        raise Unreadable("The sign of {values} contradicts its hemisphere.", "Keep only one of them.")
    return _HEMISPHERES[axis][letter] * size

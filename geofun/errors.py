"""The one error and the one warning that geofun raises about a user's input."""

import warnings


class GeometryError(ValueError):
    """Positions, polygons or a file of them cannot be used. The message says why and what to do."""


class GeometryWarning(UserWarning):
    """A geometry was built, but its reader should know something about it.

    Attributes
    ----------
    code : str
        Its kind, which does not change with its wording.
    """

    code: str


def warn(code: str, message: str) -> None:
    warning = GeometryWarning(message)
    warning.code = code
    warnings.warn(warning, stacklevel=3)

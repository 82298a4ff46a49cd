"""A fit as a file: a zip archive of numpy arrays and one JSON description. Nothing in it is code."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from depmgam import files
from depmgam.errors import InputError
from depmgam.smoothing.bases.choice import RECORDS
from depmgam.smoothing.design.discrete_matrix import DiscreteMatrix, DiscreteTerm
from depmgam.smoothing.design.model_matrix import (
    Aliases,
    Design,
    Margin,
    ParametricTerm,
    Penalties,
    SmoothTerm,
)
from depmgam.smoothing.families import Family, read_family
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.coordinates import Coordinates
from depmgam.smoothing.fitting.problem import Anchor, Control, Solution
from depmgam.smoothing.formulas.formula import formula_variables
from depmgam.smoothing.matrices.blocked_rows import BlockedMatrix
from depmgam.smoothing.matrices.bordered import Layout
from depmgam.smoothing.model import Model, Observations
from depmgam.smoothing.variables import Polynomial, Variable, level_label

# The fields of these records are the format. A change to them needs a new version, and a reader for the old.
# Formats 2 to 4 added records and fields. Each new field has a default, which is what the older ones meant.
# In format 3 a delta model has its positive part as the "fit", and its "presence" beside it.
# Format 4 added models in blocks, and their sparse matrices.
FORMAT_VERSION = 4
_FORMAT = "depmgam fit"
_RECORDS: dict[str, Any] = {
    record.__name__: record
    for record in (
        *(Model, Observations, Solution, Anchor, Coordinates, Design, Penalties),
        *(ParametricTerm, SmoothTerm, Margin, Variable, Polynomial),
        *(DiscreteMatrix, DiscreteTerm, Aliases, Control, BlockedMatrix, Layout, *RECORDS),
    )
}
_DESCRIPTION = "fit.json"
_PARTS = ("presence", "fit")


def write(path: str | os.PathLike[str], parts: Sequence[FittedModel]) -> None:
    """Only the columns that the formula reads are kept, and an earlier file survives a failed write."""
    path = Path(path)
    columns = list(dict.fromkeys(name for part in parts for name in formula_variables(part.model.formula)))
    arrays: list[np.ndarray] = []
    description = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "written_by": f"depmgam {version('depmgam')}",
    }
    for name, part in zip(_PARTS[-len(parts) :], parts, strict=True):
        model = dataclasses.replace(part.model, data=part.model.data[columns])
        description[name] = _encode((model, part.observed, part.solution), arrays)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(_DESCRIPTION, json.dumps(description))
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        files.rename(partial, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        files.discard(partial)


def read(path: str | os.PathLike[str]) -> list[FittedModel]:
    try:
        with zipfile.ZipFile(path) as archive:
            description = json.loads(archive.read(_DESCRIPTION))
            if description["format"] != _FORMAT:
                raise ValueError(description["format"])
            if description["version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} is a fit in format {description['version']}, written by "
                    f"{description['written_by']}. This version reads formats up to {FORMAT_VERSION}. "
                    "Upgrade depmgam."
                )
            array = cache(lambda at: _read_array(archive, at))
            names = _PARTS if _PARTS[0] in description else _PARTS[1:]
            return [FittedModel(*_decode(description[name], array)) for name in names]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} is not a saved fit, or is damaged. Save it again with fit.save()."
        ) from None


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        # Terms share arrays, as the smooths of a factor's levels do. Each is written once.
        number = next((at for at, array in enumerate(arrays) if array is value), len(arrays))
        arrays[number : number + 1] = [value]
        return {"array": number}
    if sparse.issparse(value):
        rows = value.tocsr()
        return {
            "sparse": _encode((rows.data, rows.indices, rows.indptr), arrays),
            "shape": _encode(rows.shape, arrays),
        }
    if isinstance(value, Family):
        return _encode_family(value)
    if isinstance(value, pd.DataFrame):
        columns = {name: _encode_labels(value[name], arrays) for name in value}
        return {"table": columns, "rows": _encode(value.index, arrays)}
    if isinstance(value, pd.Index):
        levels = [_encode_labels(value.get_level_values(at), arrays) for at in range(value.nlevels)]
        return {"index": levels, "names": [name if name is None else str(name) for name in value.names]}
    if type(value).__name__ in _RECORDS:
        names = getattr(value, "_fields", None) or [each.name for each in dataclasses.fields(value)]
        fields = {name: _encode(getattr(value, name), arrays) for name in names}
        return {"record": type(value).__name__, **fields}
    if isinstance(value, tuple):
        return [_encode(entry, arrays) for entry in value]
    return value.item() if isinstance(value, np.generic) else value


def _encode_family(family: Family) -> dict[str, Any]:
    """A file holds no code, so it can hold only a family that its name and numbers bring back."""
    stored = {"family": family.call, "link": family.link.call, "scale": family.scale}
    with contextlib.suppress(InputError):
        if _decode_family(stored) == family:
            return stored
    raise InputError(
        f"This fit cannot be saved: its family, {family} ({type(family).__name__}), is not one of depmgam's "
        "own, and would not load as itself. Fit with a family given by name, or keep the script that fits it."
    )


def _decode_family(stored: dict[str, Any]) -> Family:
    name, theta = stored["family"], stored.get("theta")  # before format 3, theta stood apart
    family = read_family(name if theta is None else f"{name}({theta!r})", stored["link"])
    return dataclasses.replace(family, scale=stored.get("scale", 0.0))


def _encode_labels(values: pd.Series | pd.Index, arrays: list[np.ndarray]) -> Any:
    """Numbers and times as an array; anything else as text, which is how a factor knows its levels."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufM":
        return _encode(values.to_numpy(), arrays)
    plain = (value.item() if isinstance(value, np.generic) else value for value in values.tolist())
    return [
        None if pd.isna(value) is True else value if isinstance(value, int | float) else level_label(value)
        for value in plain
    ]


def _read_array(archive: zipfile.ZipFile, number: int) -> np.ndarray:
    with archive.open(f"{number}.npy") as member:
        return np.asarray(np.load(member, allow_pickle=False))


def _decode(value: Any, array: Callable[[int], np.ndarray]) -> Any:
    match value:
        case {"record": name, **fields}:
            return _RECORDS[name](**{str(key): _decode(entry, array) for key, entry in fields.items()})
        case {"array": number}:
            return array(number)
        case {"sparse": parts, "shape": shape}:
            matrix = sparse.csr_array(_decode(parts, array), tuple(shape))
            matrix.check_format()  # scipy trusts the positions, so a damaged one could crash it
            return matrix
        case {"family": _}:
            return _decode_family(value)
        case {"table": columns, "rows": rows}:
            decoded = {name: _decode(column, array) for name, column in columns.items()}
            return pd.DataFrame(decoded, _decode(rows, array))
        case {"index": levels, "names": names}:
            decoded_levels = [_decode(level, array) for level in levels]
            if len(levels) > 1:
                return pd.MultiIndex.from_arrays(decoded_levels, names=names)
            return pd.Index(decoded_levels[0], name=names[0])
        case list():
            return tuple(_decode(entry, array) for entry in value)
    return value

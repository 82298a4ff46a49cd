"""The content of objects in memory: a digest of it, and a copy that nothing can change.

Both rest on `pickle`, which knows how to take any object apart. No pickle here ever leaves the process.
"""

import hashlib
import io
import pickle
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

_OURS = ("depmgam.", "geofun.")
# What a shape takes in memory, for itself and for each of its points.
_SHAPE_BYTES, _POINT_BYTES = 300, 24
_MOST_SETTLED = 50  # the contents last read, each of which keeps its object alive


class Opaque(Exception):
    """Something that cannot be known by its content, such as a path or a closure."""


@dataclass(frozen=True)
class Content:
    """Equal digests mean equal objects, whose `parts` are then equal place by place."""

    digest: bytes
    parts: Sequence[object]

    @classmethod
    def of(cls, value: object, settled: "Settled | None" = None) -> "Content":
        return _read(value, {}, settled)


class Settled:
    """Objects that nothing will change any more, so that each need be read only once."""

    def __init__(self) -> None:
        self._objects: WeakValueDictionary[int, object] = WeakValueDictionary()
        self._contents: dict[int, Content] = {}

    def add(self, value: object) -> None:
        """A frozen dataclass, or a list of them. Anything else is passed over."""
        for each in value if isinstance(value, list) else [value]:
            if getattr(getattr(each, "__dataclass_params__", None), "frozen", False):
                with suppress(TypeError):  # one with slots
                    self._objects[id(each)] = each

    def known(self, value: object) -> Content | None:
        return self._contents.get(id(value))

    def note(self, value: object, content: Content) -> None:
        if id(value) in self._objects:
            self._contents[id(value)] = content
            if len(self._contents) > _MOST_SETTLED:
                del self._contents[next(iter(self._contents))]


def _read(value: object, seen: dict[int, Content], settled: Settled | None, *owner: object) -> Content:
    total = hashlib.sha256()
    reader = _Reader(SimpleNamespace(write=total.update), protocol=5)
    reader.fast = True  # a memo would tell equal strings apart by their addresses
    reader.parts, reader.seen, reader.settled = list(owner), seen, settled
    _dump(reader, value)
    return Content(total.digest(), reader.parts)


class _Reader(pickle.Pickler):
    """Writes a digest of what each object holds, but not of what a `cached_property` has worked out."""

    parts: list[object]
    seen: dict[int, Content]
    settled: Settled | None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | np.generic | np.dtype):
            return NotImplemented
        if not (own := self.seen.get(id(value)) or (self.settled and self.settled.known(value))):
            if (held := _held_by(value)) is None:
                return NotImplemented
            own = self.seen[id(value)] = _read((type(value), held), self.seen, self.settled, value)
            if self.settled:
                self.settled.note(value, own)
        self.parts += own.parts
        return bytes, (own.digest,)


def _held_by(value: Any) -> tuple[Any, ...] | None:
    """None leaves an object to `pickle`."""
    if type(value) is np.ndarray:
        strides = [
            step for step, size in zip(value.strides, value.shape, strict=True) if size > 1 <= value.size
        ]
        return value.dtype.str, value.dtype.names, value.shape, strides, _items(value)
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        # Their arrays are no parts: pandas must know of every table that shares one.
        return (Content.of(_of_table(value)).digest,)
    if isinstance(value, shapely.Geometry):
        return (value.wkb,)
    if isinstance(value, sparse.csr_array | sparse.csc_array):
        return value.shape, value.data, value.indices, value.indptr
    if isinstance(value, KDTree):
        return value.data, value.leafsize, value.indices
    if isinstance(value, PurePath):
        raise Opaque(f"The file {value} may change.")
    kind: type = type(value)
    if (cached := _cached_names(kind)) is None:
        return None
    own = {name: each for name, each in vars(value).items() if name not in cached}
    return own, getattr(value, "__pydantic_private__", None)


@cache
def _cached_names(kind: type) -> frozenset[str] | None:
    """Those of a class of ours whose objects are their attributes and no more."""
    plain = all(
        each.__module__.startswith(_OURS) or each.__name__ in ("object", "ABC", "Generic", "BaseModel")
        for each in kind.__mro__
    )
    if not plain or any(vars(each).get("__slots__") for each in kind.__mro__ if each.__name__ != "BaseModel"):
        return None
    return frozenset(name for name in dir(kind) if _is_cached(kind, name))


def _is_cached(kind: type, name: str) -> bool:
    found = next((vars(each)[name] for each in kind.__mro__ if name in vars(each)), None)
    return isinstance(found, cached_property)


def _items(values: np.ndarray) -> object:
    if not values.dtype.hasobject:
        return hashlib.sha256(np.ascontiguousarray(values.ravel("K")).view(np.uint8).data).digest()
    if not holds_shapes(values):
        return values.tolist()
    # Most are the cells of a grid, whose corners say all.
    plain = (shapely.get_type_id(values) == shapely.GeometryType.POLYGON) & ~shapely.has_z(values)
    plain &= shapely.get_num_interior_rings(values) == 0
    corners = shapely.get_num_coordinates(values[plain]), shapely.get_coordinates(values[plain])
    return [*map(_items, (plain, *corners)), shapely.to_wkb(values[~plain]).tolist()]


def holds_shapes(values: Any) -> bool:
    """Whether this is an array of shapes and nothing else."""
    first = (
        values.flat[0] if type(values) is np.ndarray and values.size and values.dtype.kind == "O" else None
    )
    return isinstance(first, shapely.Geometry) and bool(shapely.is_geometry(values).all())


def _of_table(table: pd.DataFrame | pd.Series | pd.Index) -> object:
    if isinstance(table, pd.DataFrame):
        # Making a Series of each column takes far longer than reading it.
        arrays = getattr(table, "_iter_column_arrays", lambda: (each.array for _, each in table.items()))
        return table.attrs, table.columns, table.index, [_values(each) for each in arrays()]
    if isinstance(table, pd.Series):
        return table.attrs, table.name, table.index, _values(table.array)
    return list(table.names), [_values(table.get_level_values(at).array) for at in range(table.nlevels)]


def _values(column: Any) -> object:
    """Of an array of numpy's or of pandas'."""
    if isinstance(column, pd.arrays.NumpyExtensionArray | np.ndarray):
        kind, values = column.dtype, np.asarray(column)
        return repr(kind) if isinstance(kind, pd.StringDtype) else values.dtype.str, _items(values)
    return column


@dataclass(frozen=True)
class Snapshot:
    """A result as it was. What it shares with its arguments is left out, to be taken from equal ones.

    Shapes cannot be changed and are slow to copy, so they are kept as they are.
    """

    data: bytes
    shapes: Sequence[Any]
    size: int

    @classmethod
    def of(cls, value: object, arguments: Content) -> Self:
        file, shapes = io.BytesIO(), list[Any]()
        writer = _Writer(file, protocol=5)
        writer.places, writer.shapes = {id(part): at for at, part in enumerate(arguments.parts)}, shapes
        _dump(writer, value)
        sizes = (_SHAPE_BYTES + _POINT_BYTES * shapely.get_num_coordinates(each) for each in shapes)
        return cls(file.getvalue(), shapes, file.tell() + int(sum(map(np.sum, sizes))))

    def restored(self, arguments: Content) -> Any:
        """A new copy, which shares with these arguments what the result shared with its own."""
        reader = _Restorer(io.BytesIO(self.data))
        reader.shared = {_part: arguments.parts.__getitem__, _shapes: self._copied}
        return reader.load()

    def _copied(self, at: int) -> Any:
        return kept.copy() if isinstance(kept := self.shapes[at], np.ndarray) else kept


def _part(at: int) -> None:
    """Stands for a part of the arguments."""


def _shapes(at: int) -> None:
    """Stands for a shape, or for an array of them."""


class _Writer(pickle.Pickler):
    places: dict[int, int]
    shapes: list[Any]

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self.places:
            return _part, (self.places[id(value)],)
        is_array = type(value) is np.ndarray
        if isinstance(value, shapely.Geometry) or holds_shapes(value):
            self.shapes.append(value.copy() if is_array else value)
            return _shapes, (len(self.shapes) - 1,)
        if is_array and not value.flags.forc and not value.dtype.hasobject:
            # A sum's last digit depends on how the numbers lie in memory, which pickle would change.
            low, high = np.lib.array_utils.byte_bounds(value)
            return _strided, (np.array(value), value.strides, value.ctypes.data - low, high - low)
        return NotImplemented


def _strided(values: np.ndarray, strides: tuple[int, ...], offset: int, size: int) -> np.ndarray:
    found: np.ndarray = np.ndarray(values.shape, values.dtype, np.empty(size, np.uint8), offset, strides)
    found[...] = values
    return found


class _Restorer(pickle.Unpickler):
    shared: dict[Any, Any]

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self.shared.get(found, found) if module == __name__ else found


def _dump(pickler: pickle.Pickler, value: object) -> None:
    try:
        pickler.dump(value)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError) as error:
        raise Opaque(str(error)) from error

"""R's serialisation format ("R Internals", section 1.8), as plain objects. Nothing in it is run.

The libraries for this build every object before a size can be asked, and stop at the first that they do not
know, such as a fitted model. Here each length is checked before the memory is taken, and code is passed over.
"""

import codecs
import io
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from depmgam.tables import ceilings

HEADING = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?(?P<form>X\n(?=\0\0\0[\2\3])|B\n(?=[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n\d{6}\r?\n))"
)
NA_INTEGER = -(2**31)

_SYMBOL, _ENVIRONMENT, _STRING, _TEXTS, _BYTECODE, _POINTER, _WEAK, _RAW, _S4 = (
    1,
    4,
    9,
    16,
    21,
    22,
    23,
    24,
    25,
)
_COMPACT, _SHARED_CODE, _SHARED_CODE_AGAIN, _NULL, _REFERENCE = 238, 244, 243, 254, 255
_PAIRS, _LISTS, _BUILT_IN, _BY_NAME = {2, 3, 5, 6, 17}, {19, 20}, {7, 8}, {247, 248, 249}
_CONSTANTS, _CODE_WITH_ATTRIBUTES = {241, 242, 250, 251, 252, 253, _NULL}, {239, 240}
_NUMBERS = {10: ("logical", "i4"), 13: ("integer", "i4"), 14: ("double", "f8"), 15: ("complex", "c16")}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14
# An object takes about as much time and memory as this many strings.
_OBJECT_COST = 5


class TooLarge(Exception):
    """The file holds more strings and objects than a table may have cells."""


@dataclass(slots=True, eq=False)
class RObject:
    """`kind` is as R's `typeof` gives it, but "other" for all that holds no data."""

    kind: str
    values: Any = ()
    attributes: Mapping[str, "RObject"] = field(default_factory=dict)

    def texts(self, attribute: str | None = None) -> list[str | None]:
        """Its values, or those of an attribute, as text. Bytes of an unknown encoding are surrogates."""
        own = self if attribute is None else self.attributes.get(attribute, NULL)
        if own.kind == "character" and isinstance(own.values, list | _Texts):
            return own.values[:]
        if own.kind not in ("character", "integer", "double"):
            return []
        return [None if np.isnan(number) else f"{number:.15g}" for number in own.floats()]

    def floats(self) -> np.ndarray:
        if len(self.values) > ceilings.CELLS:  # R stores 1:1e9 in three numbers
            raise TooLarge
        values = np.asarray(self.values)
        # R's NA is a kind of NaN on which numpy's arithmetic would warn.
        return np.where(
            values == NA_INTEGER if values.dtype.kind == "i" else np.isnan(values), np.nan, values
        )

    @property
    def classes(self) -> list[str]:
        return [name for name in self.texts("class") if name]

    def items(self) -> Iterator[tuple[str, "RObject"]]:
        """The parts of a list with their names, which are "" where it has none."""
        names = self.texts("names")
        for place, part in enumerate(self.values if self.kind == "list" else ()):
            yield (names[place] if place < len(names) else "") or "", part

    def part(self, name: str) -> "RObject":
        return next((part for own, part in self.items() if own == name), NULL)


NULL, _OTHER = RObject("NULL"), RObject("other")


def read_objects(data: bytes) -> dict[str, RObject]:
    """The objects of a workspace by name, or under "" the one of an .rds file."""
    heading = HEADING.match(data)
    assert heading is not None
    reader = (_TextReader if heading["form"].startswith(b"A") else _Reader)(data, heading)
    content = reader.item()
    return dict(content.values) if heading["workspace"] else {"": content}


class _Reader:
    """Reads the binary forms."""

    def __init__(self, data: bytes, heading: re.Match[bytes]) -> None:
        self.stream, self.order = io.BytesIO(data), "<" if heading["form"] == b"B\n" else ">"
        self.stream.seek(heading.end())
        self.data, self.unpack = data, struct.Struct(f"{self.order}i").unpack
        self.references: list[RObject] = []
        self.allowance, self.encoding = ceilings.CELLS, "utf-8"
        version, _, _ = (self.integer() for _ in range(3))
        if version == 3:
            with suppress(LookupError):
                self.encoding = codecs.lookup(self.letters(self.integer()).decode("ascii")).name

    def integer(self) -> int:
        return int(self.unpack(self.stream.read(4))[0])

    def letters(self, length: int) -> bytes:
        if not 0 <= length <= len(self.data) - self.stream.tell():
            raise ValueError("it is cut short")
        return self.stream.read(length)

    def numbers(self, length: int, form: str) -> np.ndarray:
        return np.frombuffer(self.letters(length * np.dtype(form).itemsize), self.order + form)

    def spend(self, cost: int) -> None:
        self.allowance -= cost
        if self.allowance < 0 or cost < 0:  # a length of -1 announces one of more than 31 bits
            raise TooLarge

    def string(self, flags: int) -> str | None:
        if (length := self.integer()) == -1:
            return None
        data = self.letters(length)
        # Text that R has not marked is in the encoding of the file that it was read from, whatever R's was.
        for encoding in ("cp1252",) if flags & _LATIN_1 else ("utf-8", self.encoding):
            try:
                return data.decode(encoding)
            except UnicodeDecodeError:
                continue
        return data.decode("utf-8", errors="surrogateescape")

    def strings(self) -> "_Texts":
        self.spend(length := self.integer())
        found = _Texts(self, self.stream.tell(), length)
        self.skip_strings(length)
        return found

    def skip_strings(self, count: int) -> None:
        at, data, length_at = self.stream.tell(), self.data, struct.Struct(f"{self.order}4xi").unpack_from
        for _ in range(count):
            (length,) = length_at(data, at)
            at += 8 + length if length > 0 else 8
        self.stream.seek(at)

    def item(self, flags: int | None = None) -> RObject:
        flags = self.integer() if flags is None else flags
        if (kind := flags & 0xFF) == _REFERENCE:
            self.spend(1)
            return self.references[(flags >> 8 or self.integer()) - 1]
        self.spend(_OBJECT_COST)
        if kind in _CONSTANTS:
            return NULL if kind == _NULL else _OTHER
        if kind in _PAIRS:
            return self.pairs(flags)
        if kind == _COMPACT:
            return _expanded(self.item(), self.item(), dict(self.item().values))
        if kind in (_SYMBOL, *_BY_NAME):
            symbol = self.item() if kind == _SYMBOL else _OTHER
            if kind in _BY_NAME:
                self.integer()
                self.strings()
            self.references.append(symbol)
            return symbol
        if kind in (_ENVIRONMENT, _POINTER, _WEAK):
            self.references.append(_OTHER)
        found = self.contents(kind, flags)
        if flags & _HAS_ATTRIBUTES and kind != _ENVIRONMENT:
            found.attributes = dict(self.item().values)
        return found

    def contents(self, kind: int, flags: int) -> RObject:
        if kind in _NUMBERS:
            if (length := self.integer()) < 0:
                raise TooLarge
            return RObject(_NUMBERS[kind][0], self.numbers(length, _NUMBERS[kind][1]))
        if kind in (_STRING, _TEXTS):
            return RObject("character", self.strings() if kind == _TEXTS else [self.string(flags)])
        if kind in _LISTS:
            self.spend(length := self.integer())
            return RObject("list", [self.item() for _ in range(length)])
        if kind == _RAW:
            return RObject("raw", self.numbers(self.integer(), "u1"))
        if kind in _BUILT_IN:
            self.letters(self.integer())
        elif kind == _BYTECODE:
            self.integer()
            self.bytecode()
        elif kind == _ENVIRONMENT:
            self.integer()
            for _ in ("enclosure", "frame", "table", "attributes"):
                self.item()
        elif kind == _POINTER:
            for _ in ("protected", "tag"):
                self.item()
        elif kind not in (_S4, _WEAK):
            raise ValueError(f"an object is of the unknown type {kind}")
        return RObject("other")

    def pairs(self, flags: int) -> RObject:
        """A chain of tagged values. It is followed in a loop, since a workspace may hold thousands."""
        found = []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item().texts() if flags & _HAS_TAG else []
            found.append((tag[0] if tag else "", self.item()))
            flags = self.integer()
        self.item(flags)
        return RObject("pairlist", found)

    def bytecode(self) -> None:
        self.item()
        for _ in range(self.integer()):
            if (kind := self.integer()) == _BYTECODE:
                self.bytecode()
            else:
                self.code(kind)

    def code(self, kind: int) -> None:
        """A call among the constants of compiled code."""
        while kind in (2, 6, _SHARED_CODE, *_CODE_WITH_ATTRIBUTES):
            if kind == _SHARED_CODE:
                _, kind = self.integer(), self.integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                self.item()
            self.item()
            self.code(self.integer())
            kind = self.integer()
        if kind == _SHARED_CODE_AGAIN:
            self.integer()
        else:
            self.item()


@dataclass
class _Texts:
    """Strings that are decoded only if they are wanted."""

    reader: _Reader
    start: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice) -> list[str | None]:
        return self._decoded[part]

    @cached_property
    def _decoded(self) -> list[str | None]:
        reader, back = self.reader, self.reader.stream.tell()
        reader.stream.seek(self.start)
        texts = [reader.string(reader.integer()) for _ in range(self.length)]
        reader.stream.seek(back)
        return texts


class _TextReader(_Reader):
    """Reads what R writes with `ascii = TRUE`: a value on each line."""

    def integer(self) -> int:
        return NA_INTEGER if (line := self.stream.readline().strip()) == b"NA" else int(line)

    def letters(self, length: int) -> bytes:
        line = self.stream.readline().rstrip(b"\r\n")  # with the escapes of C, of which Python lacks one
        line = re.sub(rb"\\(.)", lambda escape: b"?" if escape[1] == b"?" else escape[0], line)
        return line.decode("unicode_escape").encode("latin-1")

    def skip_strings(self, count: int) -> None:
        for _ in range(count):
            self.stream.readline()
            if self.stream.readline().strip() != b"-1":
                self.stream.readline()

    def numbers(self, length: int, form: str) -> np.ndarray:
        self.spend(length)
        if form == "i4":
            return np.fromiter((self.integer() for _ in range(length)), np.int32, length)
        lines = (
            self.stream.readline().strip().decode("ascii") for _ in range(length * (1 + (form == "c16")))
        )
        hexadecimal = form == "u1"
        numbers = (
            np.nan if line == "NA" else float.fromhex(line) if hexadecimal or "x" in line else float(line)
            for line in lines
        )
        return np.fromiter(numbers, float).view(complex if form == "c16" else float)


def _expanded(about: RObject, state: RObject, attributes: Mapping[str, RObject]) -> RObject:
    """A vector that R stores in a short form: a run of numbers, numbers to be made text, or a wrapped one."""
    name = str(about.values[0][1].texts()[0])
    if name in ("compact_intseq", "compact_realseq"):
        length, first, step = map(int, state.values)
        return RObject("integer", range(first, first + length * step, step), attributes)
    if name == "deferred_string" or name.startswith("wrap_"):
        parts: Sequence[Any] = state.values
        inner = parts[0][1] if state.kind == "pairlist" else parts[0]
        return RObject("character" if name == "deferred_string" else inner.kind, inner.values, attributes)
    return RObject("other", (), attributes)

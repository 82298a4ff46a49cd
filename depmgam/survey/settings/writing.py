"""Where settings came from, and from settings back to a file."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from depmgam import files
from depmgam.errors import InputError
from depmgam.survey.settings.renamed import as_in
from depmgam.tables.files import resolve

IN_MEMORY = "polygons in memory, hash "
# The tables that a DataFrame can take the place of, and the section of each.
FRAME_SECTIONS = {
    "eggs": ("eggs",),
    "adults": ("adults",),
    "incubation": ("ageing", "incubation"),
    "cufes": ("cufes",),
}
# Settings whose keys are the user's own names, not ours.
OWN_NAMES = (
    "columns",
    "units",
    "codes",
    "catchability",
    "by_region",
    "labels",
    "periods",
    "stages",
    "samplers",
    "covariates",
)
_PATHS = ("file", "limits", "regions", "coast", "reference_line", "raster", "depth_raster", "pool")


@dataclass(frozen=True)
class Origin:
    """Where settings came from. It is no setting: it is neither stored nor compared."""

    folder: Path | None = field(default=None, compare=False)
    file: str | None = field(default=None, compare=False)
    text: str = field(default="", compare=False)
    frames: Collection[str] = field(default=(), compare=False)  # the roles of the inputs that had no file
    polygons: Mapping[str, str] = field(default_factory=dict, compare=False)  # as GeoJSON, by role


def polygons_text(origin: Origin, role: str) -> str:
    """The GeoJSON of polygons that were given in memory."""
    if role not in origin.polygons:
        raise InputError(
            f"area.{role} was given in memory, and these settings no longer hold the polygons. "
            "Read the survey with them again."
        )
    return origin.polygons[role]


def write_settings(settings: BaseModel, origin: Origin, path: Path) -> Path:
    """See `Settings.write`."""
    for role in FRAME_SECTIONS.keys() & set(origin.frames):
        change = "".join(f'{{"{key}": ' for key in (*FRAME_SECTIONS[role][1:], "file")) + f'"{role}.csv"'
        raise InputError(
            f"The {role} came from a DataFrame, which a settings file cannot name. Save it beside the "
            f"survey's other files, and use  survey.with_settings({FRAME_SECTIONS[role][0]}={change}"
            f"{'}' * len(FRAME_SECTIONS[role])})."
        )
    home, folder = origin.folder or Path.cwd(), path.absolute().parent
    always = settings.model_dump(include={"format_version": True, "bootstrap": {"replicates", "seed"}})
    content = {"format_version": always["format_version"], **_given(settings)}
    content["bootstrap"] = always["bootstrap"] | content.get("bootstrap", {})
    if origin.file and folder.name != home.name:
        content.setdefault("name", home.name)
    texts = {}
    shapes = {key: name for key, name in content.get("area", {}).items() if str(name).startswith(IN_MEMORY)}
    content = _rebased(content, home, folder)
    for role, name in shapes.items():  # the hash in the name keeps it from replacing another run's polygons
        content["area"][role] = f"{role}-{name.removeprefix(IN_MEMORY)}.geojson"
        texts[folder / content["area"][role]] = polygons_text(origin, role)
    texts[path] = _as_toml(type(settings), content, origin)
    for target, text in texts.items():
        part = target.parent / f".{target.name}.{os.getpid()}.part"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            part.write_bytes(text.encode())
            files.rename(part, target)
        except OSError as error:
            files.discard(part)
            raise InputError(f"{target} cannot be written ({error.strerror}). Give another path.") from None
    return path


def _given(settings: BaseModel) -> dict[str, Any]:
    """What differs from the defaults. [traditional] may differ by nothing but a section that has moved."""
    content = settings.model_dump(exclude_defaults=True)
    return {key: value for key, value in content.items() if value or key != "traditional"}


def _rebased(value: Any, home: Path, folder: Path, keys: tuple[str, ...] = ("", "")) -> Any:
    """Settings whose relative paths start from `folder`, and not from `home`."""
    if isinstance(value, dict):
        return {key: _rebased(each, home, folder, (*keys, key)) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(_rebased(each, home, folder, keys) for each in value)
    if keys[-1] not in _PATHS or keys[-2] in OWN_NAMES[:-2]:
        return value
    path = resolve(home, value)
    if home == folder or resolve(Path(), value).root:  # on Windows, /maps is not called absolute
        return value.replace("\\", "/")
    with suppress(ValueError):  # no relative path leads to another drive
        path = Path(os.path.relpath(path.parent.resolve(), folder.resolve()), path.name)
    return path.as_posix()


def _as_toml(model: type[BaseModel], content: dict[str, Any], origin: Origin) -> str:
    """The original file with the differences edited in, if that reads back as `content`; else a new one."""
    import tomlkit

    with suppress(OSError, ValueError, tomlkit.exceptions.TOMLKitError):
        text = origin.text or Path(origin.folder or "", origin.file or "").read_text("utf-8-sig")
        document = tomlkit.parse(text)
        written = tomllib.loads(text)
        _edit(document, as_in(written, _given(model.model_validate(written))), as_in(written, content))
        # tomlkit leaves no blank line between a new section and the next.
        text = re.sub(r"(?m)^(\w+ = .*\n)(?=\[\w)", r"\1\n", tomlkit.dumps(document))
        if model.model_validate(tomllib.loads(text)) == model(**content):
            return text
    return tomlkit.dumps(content)


def _edit(section: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    """Change a part of a TOML document that means `old`, so that it means `new`."""
    for key in [key for key in dict.fromkeys([*old, *new]) if old.get(key) != new.get(key)]:
        written, was, value = section.get(key), old.get(key, {}), new.get(key)
        if value is None:
            del section[key]
        elif isinstance(written, MutableMapping) and isinstance(value, dict):
            _edit(written, was, value)
        elif key == "yolk_sac" and isinstance(value, tuple) and len(was) == len(value):
            for net in zip(written, was, value, strict=True):
                _edit(*net)
        elif isinstance(value, dict) and list(value) == list(was) and list(was.values()) == [written]:
            [section[key]] = value.values()  # a shorthand stays one
        else:
            section[key] = value

"""Every public name can be used from its `help()`: numpydoc, with each parameter and the result."""

import dataclasses
import inspect
import re
import runpy
from pathlib import Path

import pytest

SURFACE = runpy.run_path(str(Path(__file__).with_name("test_public_surface.py")))


def sections(docstring):
    """The text under each numpydoc heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section's entries, such as `lon, lat : array`, that have a description under them."""
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n +\S", section, flags=re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def gaps(thing, called):
    """What the docstring of a function, method, property or class leaves out or gets wrong."""
    docstring = inspect.getdoc(thing) or ""
    if not docstring or (inspect.isclass(thing) and docstring.startswith(f"{thing.__name__}(")):
        return ["a docstring"]
    found, missing = sections(docstring), []
    documented = described(found.get("Parameters", ""))
    if called:
        signature = inspect.signature(thing)
        # `unavailable` only catches mgcv's other arguments, to refuse them by name.
        names = [name for name in signature.parameters if name not in ("self", "unavailable")]
        missing += [f"parameter {name}" for name in names if name not in documented]
        if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
            missing += [f"no such parameter as {name}" for name in sorted(documented - set(names))]
        gives = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
        if gives and names and not {"Returns", "Yields"} & set(found):
            missing.append("Returns")
    if inspect.isclass(thing) and dataclasses.is_dataclass(thing):
        documented |= described(found.get("Attributes", ""))
        public = SURFACE["public_members"](thing)
        fields = [field.name for field in dataclasses.fields(thing) if field.name in public]
        missing += [f"attribute {name}" for name in fields if name not in documented]
    return missing


def public_things():
    seen = {}
    for path, thing, called in SURFACE["python_things"]():
        if callable(thing) or isinstance(thing, property):
            seen.setdefault(getattr(thing, "__func__", thing), (path, thing, called))
    return seen.values()


def test_every_public_function_and_class_states_its_parameters_and_result():
    incomplete = [f"{path}: {', '.join(lacks)}" for path, *each in public_things() if (lacks := gaps(*each))]
    assert not incomplete, "\n".join(incomplete)


@pytest.mark.parametrize(
    ("docstring", "lacks"),
    [
        (None, ["a docstring"]),
        ("Density.", ["parameter count", "parameter area", "Returns"]),
        ("Density.\n\nParameters\n---\ncount, area : float\n  Eggs, m².\n\nReturns\n---\nfloat", []),
        (
            "Density.\n\nParameters\n---\ncount, area : float\n\nReturns\n---\nfloat",
            ["parameter count", "parameter area"],
        ),
        (
            "Density.\n\nParameters\n---\ncount, area, old\n  Eggs.\n\nReturns\n---\nfloat",
            ["no such parameter as old"],
        ),
    ],
)
def test_a_gap_in_a_docstring_is_noticed(docstring, lacks):
    def density(count, area) -> float: ...

    density.__doc__ = docstring
    assert gaps(density, called=True) == lacks

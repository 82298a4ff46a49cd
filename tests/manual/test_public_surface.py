"""Whatever public_surface.txt lists has been released, and must keep working. Additions pass.

To list what is new, before a release:  python tests/manual/test_public_surface.py
"""

import dataclasses
import inspect
import json
import sys
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
import typer
from pydantic import BaseModel

from depmgam.cli import app
from depmgam.survey import Settings

LISTING = Path(__file__).with_name("public_surface.txt")
HEADING = "# Released names, parameters (= marks an optional one), commands and settings. Never remove one.\n"
SUBPACKAGES = (
    "adults",
    "assessment",
    "biomass",
    "eggs",
    "report",
    "series",
    "simulate",
    "smoothing",
    "survey",
    "traditional",
)
PACKAGES = ("geofun", "depmgam", *(f"depmgam.{name}" for name in SUBPACKAGES))
# The classes that users call. The others are results, which only our functions make.
BUILT_BY_USERS = {
    *("Covariates", "Estimate", "Fecundity", "Flaws", "LoCurve", "Projection", "Pump"),
    *("RunFolder", "Scenario", "SeasonScenario", "SpawningTime", "StageEnds"),
}
# What one layer needs of another's classes, and no user does. These are free to change.
MACHINERY = {
    "AdultSurfaces": "plan surfaces",
    "Covariates": "at has_raster map_samples skip_checks_of",
    "Development": "passed",
    "EggProduction": "against_samples capped capped_share covariate_scales "
    "borrowed_sea catch catchability caught_and_fitted gear joint_replicate layout "
    "fitted_at_samples matrices model sampled_catch split_counts "
    "observed period_scales sources weights why_as_stated with_extrapolation_error",
    "Fecundity": "influence",
    "Hauls": "as_made changed corrections fecundity_influence observation prior recorded sample size_effect "
    "spawners times weighting",
    "LoCurve": "passed",
    "Result": "draws",
    "SeasonResult": "draws",
    "RunFolder": "load open save",
    "RunSeries": "methods own_findings tables",
    "SeasonSeries": "own_findings",
    "SeriesResult": "own_findings",
    "SpatialBiomass": "amounts mapped membership with_own_sources",
    "SpawningTime": "cohort_age days younger_than",
    "StagedEggs": "ages chosen completed kept lattice replicate_chance window",
    "StageEnds": "passed",
    "Survey": "extras",
    "Table": "cells column convert derive joined log refuse_blanks refuse_outside remark report source "
    "stores_dates with_columns",
}


def surface():
    """Each public name with its parameters, or with None if it is not called."""
    return dict([*python_names(), *commands("$ depmgam", typer.main.get_command(app)), *settings(Settings)])


def python_names():
    for path, thing, called in python_things():
        yield path, parameters(thing) if called else None


def python_things():
    """Each public name, what it names, and whether users call that."""
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path, thing, inspect.isfunction(thing) or name in BUILT_BY_USERS
            if inspect.isclass(thing) and thing is not Settings:
                for member in sorted(public_members(thing)):
                    value = getattr(thing, member, None)
                    yield f"{path}.{member}", value, inspect.isfunction(value) or inspect.ismethod(value)


def public_members(kind):
    return members(kind) - {"replicate", *MACHINERY.get(kind.__name__, "").split()}


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("depmgam", "geofun"))]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {name for name in (*fields, *(name for base in ours for name in vars(base))) if name[0] != "_"}


def parameters(function):
    found = []
    for name, each in inspect.signature(function).parameters.items():
        if each.kind is each.KEYWORD_ONLY and "*" not in found:
            found.append("*")
        if each.kind is each.VAR_POSITIONAL:
            found.append("...=")
        elif each.kind is not each.VAR_KEYWORD and name != "self":
            found.append(name if each.default is each.empty else f"{name}=")
    return found


def commands(path, command):
    arguments, flags = [], []
    for each in command.params:
        optional = "" if each.required else "="
        if each.param_type_name == "argument":
            arguments.append(("ARGUMENT" if each.nargs == 1 else "ARGUMENTS") + optional)
        else:
            flags += [flag + optional for flag in (*each.opts, *each.secondary_opts)]
    yield path, [*arguments, "*", *flags]
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{path} {name}", inner)


def settings(model, path="survey.toml"):
    fields = model.model_fields
    yield path, ["*", *(name if field.is_required() else f"{name}=" for name, field in fields.items())]
    for name, field in fields.items():
        kinds = [field.annotation]
        for kind in kinds:
            if get_origin(kind) is Literal:
                yield from ((f"{path}:{name} = {json.dumps(value)}", None) for value in get_args(kind))
            elif get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from settings(kind, f"{path}:{name}")
            else:
                kinds += get_args(kind)


def still_accepts(old, new):
    """Whether every call that fitted the old parameters fits the new ones."""

    def names(listed):
        return [each.rstrip("=") for each in listed if each != "*"]

    def positional(listed):
        return names(listed[: listed.index("*")] if "*" in listed else listed)

    def required(listed):
        return {each for each in listed if each != "*" and each[-1] != "="}

    kept = positional(new)[: len(positional(old))] == positional(old)
    return kept and set(names(old)) <= set(names(new)) and required(new) <= required(old)


def line(name, listed):
    return name if listed is None else f"{name}({', '.join(listed)})"


def breaks(current):
    for entry in LISTING.read_text(encoding="utf-8").splitlines()[1:]:
        name, bracket, listed = entry.partition("(")
        old = listed[:-1].replace(",", " ").split()
        if name not in current:
            yield f"{name} is gone"
        elif bracket and (current[name] is None or not still_accepts(old, current[name])):
            yield f"{entry} has become {line(name, current[name])}"


def test_everything_released_is_still_there():
    assert list(breaks(surface())) == []


def test_a_lost_name_flag_or_setting_is_noticed():
    current = surface()
    del current["depmgam.smoothing.Fit.edf"], current['survey.toml:eggs:estimator = "cohorts"']
    current["$ depmgam run"].remove("--no-report=")
    current["survey.toml:ageing"].remove("peak_hour=")
    current["depmgam.run"].append("new_option=")
    assert len(list(breaks(current))) == 4


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda lon, lat, *, land=None, more=1: None, True),
        (lambda lon, lat=0, land=None: None, True),
        (lambda lat, lon, *, land=None: None, False),
        (lambda lon, *, lat, land=None: None, False),
        (lambda lon, lat, *, coast=None: None, False),
        (lambda lon, lat, *, land: None, False),
        (lambda lon, lat, *, more, land=None: None, False),
    ],
)
def test_a_signature_may_grow_but_not_lose_reorder_or_demand_a_parameter(new, accepted):
    assert still_accepts(["lon", "lat", "*", "land="], parameters(new)) is accepted


if __name__ == "__main__":
    current = surface()
    if LISTING.exists() and (broken := list(breaks(current))):
        sys.exit("\n".join(["The listing is unchanged, because these would break users' scripts:", *broken]))
    lines = "".join(f"{line(name, current[name])}\n" for name in sorted(current))
    LISTING.write_text(HEADING + lines, encoding="utf-8", newline="\n")

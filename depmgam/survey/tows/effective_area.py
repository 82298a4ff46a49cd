"""The sea surface that each tow sampled: given, or the filtered volume over the tow's depth."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.survey.units import density
from depmgam.tables.cells import name_key
from depmgam.tables.problems import counted

USUAL_EFAREA = (0.002, 200.0)  # from a small vertical net to a long tow of a 2 m ring, in m²
_LARGE_EFAREA = 40.0  # few egg nets sample more m², and most oblique tows filter more m³
_DEEPEST_TOW_M = 1000.0
_VOLUME = re.compile(r"vol|m3|filt")


def effective_area(records: Records) -> dict[str, pd.Series]:
    """Each tow's `efarea`, and its `sampled_volume` where that is known."""

    given = density(records.settings.units.get("counts"))
    named = "volume" in records.settings.columns and "efarea" not in records.specs and "tow_depth" in records
    from_volume = named or ("efarea" not in records and ("volume" in records or "tow_depth" in records))
    volume = records.blank_column()
    if given and not given.per_volume and "efarea" not in records and "volume" not in records:
        return {"efarea": volume.fillna(given.size), "sampled_volume": volume}
    if given and given.per_volume and "volume" not in records and "efarea" not in records:
        volume = volume.fillna(given.size)
    elif (from_volume or (given and given.per_volume)) and records.require("volume"):
        volume = _positive(records, "volume", "filtered volume")
    if from_volume:
        records.require("tow_depth")
        depth = _positive(records, "tow_depth", "tow depth")
        message = "{values} is far deeper than nets are towed for eggs, and makes the effective area small."
        remedy = "If it is the depth of the sea, name the depth that the net reached."
        records.table.report("outlying-value", depth > _DEEPEST_TOW_M, "tow_depth", message, remedy)
        efarea = volume / depth
    else:
        records.require("efarea", ", or give volume and tow_depth")
        efarea = _positive(records, "efarea", "effective area")
    name = "volume" if from_volume else "efarea"
    unread = {"efarea", "volume", "tow_depth"}.intersection(records.settings.columns) - records.read
    for idle in sorted(unread):
        if idle in records and name in records:
            message = f"{records.section}.columns.{idle} has no effect, since {name} is used."
            remedy = "Give either efarea, or volume and tow_depth."
            records.table.remark("idle-setting", None, message, remedy)
    if efarea.notna().any() and name in records:
        _check_effective_area(records, efarea, name)
    return {"efarea": efarea, "sampled_volume": volume}


def _positive(records: Records, name: str, what: str) -> pd.Series:
    values = records.numbers(name)
    values = records.refuse(values, values <= 0, name, f"is not a possible {what}: it must be above 0.")
    records.set_aside_blank(values, name, f"with no {what}")
    if name in records:
        records.point_out_codes(name, positive_only=True)
    return values


def _check_effective_area(records: Records, efarea: pd.Series, name: str) -> None:
    usual = efarea.median()
    stated = name in records.settings.units
    if not stated and not USUAL_EFAREA[0] < usual < USUAL_EFAREA[1]:
        unit = "l" if name == "volume" else "cm2"
        message = f"The median effective area is {usual:.3g} m², which is unlike a plankton net's."
        remedy = f'State the unit, as in  units = {{ {name} = "{unit}" }}  under [{records.section}].'
        if usual < 1:
            remedy = (
                f"Give {name} in {'m³' if name == 'volume' else 'm²'}, and check that it holds no "
                "other quantity."
            )
        elif name == "efarea":
            remedy += " If it is the filtered volume, name it as  volume,  with  tow_depth."
        records.table.remark("doubtful-unit", name, message, remedy)
    elif not stated and name == "efarea":
        _check_not_a_volume(records, efarea)
    # A survey may use a small net and a large one, so a tow is odd only when few others are like it.
    sizes = np.log(efarea.to_numpy())
    ordered = np.sort(sizes[np.isfinite(sizes)])
    alike = np.searchsorted(ordered, sizes + np.log(10)) - np.searchsorted(ordered, sizes - np.log(10))
    odd = (np.abs(sizes - np.log(usual)) > np.log(30)) & (alike < max(0.05 * len(ordered), 2))
    message = f"{{values}} gives an effective area far from the median of {usual:.3g} m²."
    records.table.report("outlying-value", odd, name, message, "Check its unit and its decimal mark.")


def _check_not_a_volume(records: Records, efarea: pd.Series) -> None:
    """A volume taken for the area makes production too low by a factor of the tow's depth."""
    table, header = records.quietly(), records.table.label("efarea")
    numeric = [name for name in table.columns if table.columns.count(name) == 1 and name != header]
    volumes = [name for name in numeric if _VOLUME.search(name_key(name))]
    depths = [table.numbers(name) for name in numeric if re.search(r"depth|prof", name_key(name))]
    if "tow_depth" in records:
        depths.append(replace(records.table, log=table.log).numbers("tow_depth"))
    if _VOLUME.search(name_key(header)) and "/" not in header and "area" not in name_key(header):
        sign = "its header is that of a volume"
    elif same := [
        name for name in volumes if np.mean(np.isclose(table.numbers(name), efarea, rtol=0.01)) > 0.9
    ]:
        sign = f'it equals the column "{same[0]}"'
    elif any(_grows_with(efarea, depth) for depth in depths):
        sign = "it grows in step with the depth"
    elif efarea.median() > _LARGE_EFAREA and not records.table.column("efarea").derived:
        sign = f"its median is {efarea.median():.3g} m², more than most egg nets sample"
    else:
        return
    remedy = (
        f"If it is in m³, name it as  volume  under [{records.section}.columns], with  tow_depth.  "
        'If it is an area, state its unit, as in  units = { efarea = "m2" }  or  "cm2".'
    )
    records.table.remark("doubtful-unit", "efarea", f"This may be the filtered volume, since {sign}.", remedy)


def _grows_with(efarea: pd.Series, depth: pd.Series) -> bool:
    """A net filters more water in a deeper tow, but samples the same surface."""
    depth = np.log(depth[(depth > 0) & efarea.notna()])
    sizes = np.log(efarea[depth.index])
    return bool(len(depth) >= 20 and depth.std() > 0.15 and (sizes - depth).std() < 0.6 * sizes.std())


def check_two_units(records: Records, efarea: pd.Series, catch: pd.Series | None) -> None:
    """Two sizes of net are usual. But a net that is truly larger catches more eggs, and litres do not."""
    sizes = np.sort(efarea.dropna().to_numpy())
    fewest = max(int(0.05 * len(sizes)), 2)  # rarer tows are named one by one
    name = "efarea" if "efarea" in records.read else "volume"
    if len(sizes) <= 2 * fewest or name not in records:
        return
    steps = sizes[fewest : len(sizes) - fewest + 1] / sizes[fewest - 1 : len(sizes) - fewest]
    large = efarea >= sizes[fewest + np.argmax(steps)]
    small = efarea.notna() & ~large
    ratio = efarea[large].median() / efarea[small].median()
    alike = catch is not None and catch[large].mean() < np.sqrt(ratio) * catch[small].mean()
    if steps.max() > 3 and (ratio > 300 or (ratio > 15 and alike)):
        fewer = large if large.sum() <= small.sum() else small
        message = (
            f"The effective area is about {efarea[fewer].median():.3g} m² in {counted(fewer.sum(), 'tow')} "
            f"and {efarea[~fewer].median():.3g} m² in the rest"
            f"{', yet the catches are not in that ratio' * bool(alike)}."
        )
        remedy = "If one ship gave litres, cm² or another unit, convert its rows."
        records.report("mixed-units", efarea.index[fewer], name, message, remedy)

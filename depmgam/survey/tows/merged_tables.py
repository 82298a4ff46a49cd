"""A table of tows in which one ship or net differs, or that repeats tows or lacks the empty ones."""

import re

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import words_in
from depmgam.tables.problems import counted, quoted

_FEWEST_TOWS = 30
_MANY_TOWS = 100
_EGGS_UNLIKE_BY_CHANCE = 3
_UPPER_DEPTH = re.compile(
    r"(tow|net|sample|sampling)?((depth|prof|profundidad|profundidade|z)(upper|min|minima|top|from|sup|superior)"
    r"|(upper|min|minimum|top|from)(tow|net)?depth)\(?m?\)?"
)
_LAYER = re.compile(r"(depth)?layer|depth(stratum|interval|range)|capa|camada|couche")


def check_two_units(records: Records, efarea: pd.Series, catch: pd.Series | None) -> None:
    """Two sizes of net are usual. But a net that is truly larger catches more eggs, and litres do not."""
    sizes = np.sort(efarea.dropna().to_numpy())
    fewest = max(int(0.05 * len(sizes)), 2)  # rarer tows are named one by one
    if (
        len(sizes) <= 2 * fewest
        or (name := "efarea" if "efarea" in records.read else "volume") not in records
    ):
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


def check_layers(records: Records) -> None:
    """Depth layers that are taken for tows are averaged, where they should add up."""
    table = records.original
    chosen = {name_key(word) for word in words_in(records.settings.where or "")}
    remedy = (
        "Give each station one row, with its eggs per m² summed over the layers (count × thickness / "
        'volume), and set  units = { counts = "per m2" }  under [eggs].'
    )
    for name in dict.fromkeys(table.columns):
        key = name_key(name)
        if table.columns.count(name) > 1:
            continue
        if _UPPER_DEPTH.fullmatch(key) and table.is_numeric(name):
            upper = records.quietly().numbers(name).abs()
            lower = records.numbers("tow_depth") if "tow_depth" in records.read else 0
            deep = (upper > 5) & ~(upper < 0.1 * lower) & ~records.aside
            message = "These nets closed below the surface, at {values} m, so each sampled only a layer."
            table.report("depth-layers", deep, name, message, remedy)
        elif _LAYER.fullmatch(key) and key not in chosen and table.text(name).nunique() > 1:
            message = f"The rows are of several depth layers, {quoted(table.text(name).dropna())}."
            table.remark("depth-layers", name, f"{message} Each was read as a whole tow.", remedy)


def check_empty_tows(records: Records, catch: pd.Series, *, long: bool) -> None:
    """Every tow of a small survey may have eggs. But where many tows have one or two, some have none."""
    for part, rows in (("", np.ones(len(records), dtype=bool)), *records.parts()):
        eggs = catch[catch.index.isin(records.index[rows])]
        if len(eggs) < _FEWEST_TOWS or eggs.min() == 0:
            continue
        scarce = (eggs <= 2).sum() >= max(4, 0.05 * len(eggs))
        if scarce or (not part and (long or len(eggs) >= _MANY_TOWS)):
            message = (
                f"Every tow {f'of {part} ' * bool(part)}has eggs. If the empty tows were left out, "
                "production will be too high."
            )
            remedy = "Give each empty tow a row with a count of 0."
            records.table.remark("empty-tows-missing", None, message, remedy)
            return


def check_repeats(records: Records, tows: pd.DataFrame, eggs: pd.DataFrame) -> None:
    """Tows that came in twice: whole, at one place and time, or under another label."""
    repeated = records.row_codes().duplicated().to_numpy()
    if "time" in tows or "station" in tows:
        records.set_aside(repeated, None, "repeating an earlier row in every column", "Delete the repeats.")
    else:
        message = "These rows repeat an earlier one in every column, and were kept."
        remedy = "Delete them unless they are separate tows."
        records.table.report("duplicate-rows", repeated, None, message, remedy)
    if labels := [name for name in ("station", "time") if name in tows]:
        key = ["lon", "lat", *labels]
        again = tows.duplicated([*key, *tows.columns.intersection(["period"])]) & tows[key].notna().all(
            axis=1
        )
        message = f"The position and {' and '.join(labels)} are those of an earlier row. Both were kept."
        remedy = "Check that they are two samples."
        records.table.report("duplicate-rows", again & ~repeated, None, message, remedy)
        repeated = repeated | again.to_numpy()
    # The two nets of a pair share a time and may share an area, but not a catch of several eggs.
    taken = tows[["efarea", "temp", *(["time"] if "time" in tows else ["lon", "lat"])]]
    paired = taken.duplicated() & taken.notna().all(axis=1) & ~repeated
    copied = paired & pd.concat([taken, eggs], axis=1).duplicated()
    several = eggs.drop(columns="raising_factor").sum(axis=1) >= _EGGS_UNLIKE_BY_CHANCE
    if (copied & several).sum() >= max(2, 0.5 * (paired & several).sum()):
        message = (
            f"The {'time' if 'time' in tows else 'position'}, temperature, area and counts are those of an "
            "earlier row. Both were kept."
        )
        remedy = "Delete them if they were entered twice."
        records.table.report("duplicate-rows", copied, None, message, remedy)

"""Counts of eggs that can be read but are unlikely to be what their columns say."""

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.cells import name_key
from depmgam.tables.problems import quoted

_FEWEST_COUNTS = 30
_DENSITIES = {
    "per m2": ("efarea", 1),
    "per 10 m2": ("efarea", 10),
    "per m3": ("sampled_volume", 1),
    "per 100 m3": ("sampled_volume", 100),
    "per 1000 m3": ("sampled_volume", 1000),
}


def check_densities(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Densities give themselves away: times the amount sampled, they are whole numbers from 1."""
    counts = tows[stages].to_numpy(float)
    positive = counts > 0
    if positive.sum() < _FEWEST_COUNTS or (counts == 1).sum() > 0.05 * positive.sum():
        return
    for unit, (amount, size) in _DENSITIES.items():
        eggs = (counts * tows[amount].to_numpy(float)[:, None] / size)[positive]
        whole = (np.abs(eggs - eggs.round()) < 0.1) & (eggs > 0.5)
        if whole.mean() > 0.9 and (eggs.round() == 1).mean() > 0.05:
            message = f"The counts look like eggs {unit}, but were read as eggs in the tow."
            remedy = f'If they are densities, add  units = {{ counts = "{unit}" }}  under [eggs].'
            records.table.remark("warning", None, message, remedy)
            return


def check_disintegrated(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """A column of totals taken for the disintegrated eggs doubles the production."""
    staged = tows[stages].sum(axis=1)
    if (staged > 0).sum() >= 10 and (tows["disintegrated"] >= staged)[staged > 0].mean() > 0.9:
        message = "Nearly every tow has as many disintegrated eggs as staged ones, and both were counted."
        remedy = "If the column holds the tows' totals, name another under [eggs.columns]."
        column = "disintegrated" if "disintegrated" in records else None
        records.table.remark("warning", column, message, remedy)


def check_read_once(records: Records, names: list[str]) -> None:
    """A line of `columns` that was copied and not altered counts one stage twice."""
    readers: dict[str, list[str]] = {}
    for name in names:
        header = records.specs.get(name, name)
        if isinstance(header, str) and header in records.original:
            readers.setdefault(name_key(header), []).append(name)
    for shared in readers.values():
        if len(shared) > 1:
            message = f"{quoted(shared)} all read this column, so its eggs would be counted more than once."
            remedy = f"Give each its own column under [{records.section}.columns]."
            records.table.remark("error", shared[0], message, remedy)

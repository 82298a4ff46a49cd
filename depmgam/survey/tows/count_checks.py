"""Counts of eggs that can be read but are unlikely to be what their columns say, or that lack a part."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from depmgam.expressions import parse
from depmgam.survey.records import Records
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import added_columns, as_name, words_in
from depmgam.tables.problems import counted, quoted

_FEWEST_COUNTS = 30
_FEWEST_TOWS = 10
_EGGS_FOR_EACH_STAGE = 200  # in a survey this rich, a stage that was counted is found
_OTHER_NAMES = {
    "raising_factor": re.compile(
        r"^(raising|subfac|subsampl|split|aliquot|alicuota|submuestra|fraction|fraccion)"
        r"|^(pct|percent|proportion|share)(sorted|counted|staged|examined)|^(rf|fa[ck]tor|fator|facteur)$"
    ),
    "disintegrated": re.compile(r"^(d[ie]sint|damaged|broken|unstaged|rotos|danados)"),
}
_DENSITIES = {
    "per m2": ("efarea", 1),
    "per 10 m2": ("efarea", 10),
    "per m3": ("sampled_volume", 1),
    "per 100 m3": ("sampled_volume", 100),
    "per 1000 m3": ("sampled_volume", 1000),
}
_TOTAL = re.compile(
    r"(n|no|num|number)?(tot|total|totales|all)(eggs?|huevos|ovos|oeufs)?|(eggs?|huevos|ovos|oeufs)(tot|total|totales)"
)
_MOST_UNSTAGED = 0.03
_EXPECTED_TOWS = 20.0  # tows that should have a stage before its absence counts: neighbours share a cohort


def check_densities(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Densities among the counts: in the whole table, or in the rows of one laboratory."""
    if unit := _density_unit(tows, stages):
        message = f"The counts look like eggs {unit}, but were read as eggs in the tow."
        remedy = f'If they are densities, add  units = {{ counts = "{unit}" }}  under [eggs].'
        records.table.remark("doubtful-counts", None, message, remedy)
        return
    fractional = records.index.isin(tows.index[(tows[stages] % 1 > 0).any(axis=1)])
    lines = np.arange(len(records))
    ends = [
        ("these tows", rows)
        for share in (0.15, 0.3, 0.5)
        for rows in (lines < share * len(lines), lines >= (1 - share) * len(lines))
    ]
    for part, rows in (*records.parts(), ("these tows", fractional), *ends):
        if unit := _density_unit(tows[tows.index.isin(records.index[rows])], stages):
            message = (
                f"The counts of {part} look like eggs {unit}, unlike the rest, and were read as eggs "
                "in the tow."
            )
            records.table.report("mixed-units", rows, None, message, "Give every tow's counts in one unit.")
            return


def _density_unit(tows: pd.DataFrame, stages: list[str]) -> str | None:
    """Densities give themselves away: times the amount sampled, they are whole numbers from 1."""
    counts = tows[stages].to_numpy(float)
    positive = counts > 0
    if positive.sum() < _FEWEST_COUNTS or (counts == 1).sum() > 0.05 * positive.sum():
        return None
    for unit, (amount, size) in _DENSITIES.items():
        eggs = (counts * tows[amount].to_numpy(float)[:, None] / size)[positive]
        whole = (np.abs(eggs - eggs.round()) < 0.1) & (eggs > 0.5)
        if whole.mean() > 0.9 and (eggs.round() == 1).mean() > 0.05:
            return unit
    return None


def check_unread_columns(
    records: Records, defaults: dict[str, str], elsewhere: Records | None = None
) -> None:
    """A column of raising factors or of damaged eggs under another name would be passed over."""
    records.refuse_misspelt(defaults)
    table, errors = records.quietly(), records.errors()
    for name, default in defaults.items():
        if name in records.table or (elsewhere is not None and name in elsewhere.table):
            continue
        for header in records.spare_columns():
            if not _OTHER_NAMES[name].search(name_key(header)):
                continue
            values, named = table.numbers(header).dropna(), any(f'"{header}"' in e.message for e in errors)
            if (values != float(default)).any() and not named:
                meant = as_factor(header, values) if name == "raising_factor" else header
                message = f'The column "{header}" is not read. Is it meant for "{name}"?'
                remedy = records.if_it_is_meant(name, meant, default)
                records.table.remark("unread-column", None, message, remedy)
                break


def check_absent_stages(
    records: Records, eggs: pd.DataFrame, listed: set[int], excluded: Collection[int]
) -> None:
    """A stage that nobody counted reads as zero eggs, which lowers production or raises mortality.

    `listed` are the stages that have a row, or a filled cell, anywhere.
    """
    totals = eggs.filter(regex=r"^stage_\d").sum().to_numpy()
    ample = totals.sum() >= _EGGS_FOR_EACH_STAGE * len(totals)
    absent = [
        stage
        for stage, total in enumerate(totals, 1)
        if stage not in excluded and total == 0 and (ample or stage not in listed)
    ]
    if absent and totals.any() and len(eggs) >= _FEWEST_TOWS:
        names, remedy = _uncounted(absent, excluded)
        message = f"No tow has eggs in {names}, which the estimate takes for true zeros."
        records.table.remark("stages-uncounted", None, message, remedy)


def _uncounted(absent: list[int], excluded: Collection[int]) -> tuple[str, str]:
    """Some stages in words, and the way to leave them out."""
    remedy = f"If they were not counted, set  exclude_stages = {sorted({*excluded, *absent})}  under [eggs]."
    return f"stage{'s' * (len(absent) > 1)} {', '.join(map(str, absent))}", remedy


def check_unstaged_share(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Disintegrated eggs are shared among a tow's stages, so those of uncounted stages join the rest."""
    broken, staged = tows["disintegrated"].sum(), tows[stages].to_numpy().sum()
    if broken > 0.01 * staged > 0:
        message = (
            f"Some stages have no counts, so all the disintegrated eggs are given to the others and add "
            f"{broken / staged:.0%} to them. That is too much if some were of the stages left out."
        )
        remedy = (
            "Give the counts of every stage and choose among them with  exclude_stages,  or give "
            "only these stages' disintegrated eggs."
        )
        column = "disintegrated" if "disintegrated" in records else None
        records.table.remark("stages-uncounted", column, message, remedy)


def check_disintegrated(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """A column of totals taken for the disintegrated eggs doubles the production."""
    staged = tows[stages].sum(axis=1)
    if (staged > 0).sum() >= 10 and (tows["disintegrated"] >= staged)[staged > 0].mean() > 0.9:
        message = "Nearly every tow has as many disintegrated eggs as staged ones, and both were counted."
        remedy = "If the column holds the tows' totals, name another under [eggs.columns]."
        column = "disintegrated" if "disintegrated" in records else None
        records.table.remark("doubtful-counts", column, message, remedy)


def check_read_once(records: Records, names: list[str]) -> None:
    """A line of `columns` that was copied and not altered counts one stage twice, and so can a sum."""
    readers: dict[str, list[str]] = {}
    sums = set()
    for name in names:
        spec = records.specs.get(name, name)
        if not isinstance(spec, str) or name not in records:
            continue
        if spec not in records.original and words_in(spec):
            sums.add(name)
        for header in added_columns(parse(spec)) if name in sums else [spec]:
            readers.setdefault(name_key(header), []).append(name)
    for shared in readers.values():
        if len(shared) > 1:
            message = f"{quoted(shared)} all read this column, so its eggs would be counted more than once."
            remedy = f"Give each its own column under [{records.section}.columns]."
            if sums.isdisjoint(shared):
                records.table.remark("error", shared[0], message, remedy)
            else:
                message = f"One column is added more than once, in {quoted(shared)}, and so are its eggs."
                records.table.remark("doubtful-counts", shared[0], message, remedy)


def check_percentages(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Some laboratories record each tow's total, and the percentage of it in each stage."""
    sums = tows[stages].sum(axis=1)
    with_broken = sums + tows["disintegrated"]
    for whole, name in ((100, "percentages"), (1, "shares")):
        full = np.isclose(sums, whole, rtol=0.03) | np.isclose(with_broken, whole, rtol=0.03)
        divided = (tows[stages] > 0).sum(axis=1) > 1
        if divided.sum() >= _FEWEST_TOWS and full[divided].mean() > 0.9:
            message = (
                f"The stages add up to {whole} in nearly every tow that has eggs, so they may be {name}. "
                "They were read as counts."
            )
            remedy = (
                f"If the column Total holds each tow's eggs, write each stage as in  "
                f'stage_1 = "stage_1 * Total{" / 100" * (whole == 100)}"  under [{records.section}.columns].'
            )
            records.table.remark("doubtful-counts", None, message, remedy)


def check_totals(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Of a rich tow only some eggs may be staged, with the number in the whole catch in another column."""
    table = records.quietly()
    read = tows[[*stages, "disintegrated"]].sum(axis=1)
    raised = read * tows["raising_factor"]
    for header in records.spare_columns(_TOTAL) if len(stages) > 1 else ():
        total = table.numbers(header).reindex(tows.index)
        equal, short = np.isclose(total, read) & (read > 0), (total > 1.01 * raised + 0.5) & (read > 0)
        lost = (total - raised)[short].sum() / max(total.sum(), 1)
        if equal.sum() >= max(_FEWEST_TOWS, 0.3 * (read > 0).sum()) and lost > _MOST_UNSTAGED:
            message = (
                f"The stages add up to this column in {counted(equal.sum(), 'tow')}, but to less in "
                f"{short.sum():,}, so {lost:.0%} of its eggs are not read."
            )
            remedy = (
                "If only some eggs were staged, add a column  raising_factor  with the total over the "
                "eggs staged."
            )
            records.original.report(
                "doubtful-raising", records.index.isin(tows.index[short]), header, message, remedy
            )
            return


def check_stages_of_parts(
    records: Records, tows: pd.DataFrame, stages: list[str], excluded: list[int]
) -> None:
    """A laboratory that did not count some stages leaves zeros, which only the others' tows can show."""
    present = tows[stages] > 0
    for part, rows in records.parts():
        own = tows.index.isin(records.index[rows])
        mine, others = present[own & present.any(axis=1)], present[~own & present.any(axis=1)]
        expected = len(mine) * others.mean()
        absent = [
            stage
            for stage, name in enumerate(stages, 1)
            if stage not in excluded and not mine[name].any() and expected[name] >= _EXPECTED_TOWS
        ]
        if absent:
            names, remedy = _uncounted(absent, excluded)
            found = f"No tow of {part} has eggs in {names}, unlike the others."
            message = f"{found} The estimate takes them for true zeros."
            records.table.report("stages-uncounted", rows, None, message, remedy)
            return


def as_factor(header: str, values: pd.Series) -> str:
    """The expression that makes a raising factor of a column, which may be the share that was counted.

    >>> [as_factor("Part", pd.Series(values)) for values in ([1, 4], [1, 0.25], [100, 100, 25])]
    ['Part', '1 / Part', '100 / Part']
    """
    if is_percentage(values):
        return f"100 / {as_name(header)}"
    return f"1 / {as_name(header)}" if values.max() <= 1 else header


def is_percentage(values: pd.Series) -> bool:
    """Most tows are counted whole, which as a percentage is 100."""
    return bool(values.max() == 100 and (values.dropna() == 100).mean() > 0.5)

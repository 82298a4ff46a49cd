"""Why an estimate changed, for a reader: the table with its words, and a folder with its figures."""

import os
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from depmgam.errors import InputError
from depmgam.printing import encodable
from depmgam.report.documents.change_text import sentences, shown_table
from depmgam.report.documents.settings_text import differences
from depmgam.report.documents.writing import save_figures
from depmgam.report.figures.catalogue import change_figures
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.folders import check_folder, folder_path, write_folder
from depmgam.report.storage.records import Format, write_text
from depmgam.report.storage.stored_run import load_run
from depmgam.results.change import change_table, common_totals, link_between
from depmgam.results.result import Result
from depmgam.results.series import Series

CHANGE = Format("change", version=1, names=("change.csv", "differences.csv", "figures"))
_FIGURES = "{:.4g}".format
Run = Result | Series | str | os.PathLike[str]


class _Change(pd.DataFrame):
    """A table that prints with its words. Any part of it is a plain DataFrame."""

    def _words(self) -> Iterator[str]:
        yield self.attrs["summary"]
        if settings := self.attrs["settings"]:
            yield "These settings differ, which may explain part of the change:"
            yield from (
                f"  {name}: {before or 'not set'} → {after or 'not set'}"
                for name, (before, after) in settings.items()
            )
        else:
            yield "The settings are the same."

    def __repr__(self) -> str:
        return encodable("\n".join([self.to_string(float_format=_FIGURES), "", *self._words()]))

    def _repr_html_(self) -> str:
        return str(self.to_html(float_format=_FIGURES)) + "".join(
            f"<p>{escape(line)}</p>" for line in self._words()
        )


def explain_change(
    earlier: Run, later: Run | None = None, *, quantity: str | None = None, region: str = "all"
) -> pd.DataFrame:
    """Split the ratio of two spatial estimates into factors that multiply to it. Nothing is refitted.

    For two years of one series, or two models of the same tows run with one seed, the intervals come from the
    paired replicates, so the errors that the two share cancel. Otherwise their errors are taken as
    independent, but for an adult parameter that both were given as the same value.

    Parameters
    ----------
    earlier, later : Result or path
        Results of `run` or `load_run`, years of a series' `results`, or their folders. A whole series, given
        alone, stands for its last two years.
    quantity : {"ssb", "egg_production", "annual_egg_production"}, optional
        What to explain. By default SSB, if both have it.
    region : str, default "all"
        A region that both have.

    Returns
    -------
    DataFrame
        The first row is the quantity, and the others are its parts. `earlier` and `later` are the values,
        `ratio` is the later over the earlier with its 95% interval `lower` to `upper`, and `factor` is the
        part's share in the first row's ratio: a doubled S has a factor of 0.5.

        SSB has the parts `egg_production`, W, R, F, S and the small `bias_correction`; a season's has
        `annual_egg_production` and `ssb_per_egg`. Egg production has the `spawning_area` (km²) that holds 95%
        of it, `mortality`, and the `density` of eggs there at an unchanged Z. The ratio of `mortality` is
        what the change in Z does to production. `attrs["settings"]` has both values of each setting that
        differs, and `attrs["summary"]` says it all in words.

    Examples
    --------
    >>> change = depmgam.explain_change("results/2024", "results/2025")  # doctest: +SKIP
    >>> change["factor"].drop("ssb").prod() / change["ratio"]["ssb"]  # doctest: +SKIP
    1.0
    """
    pair = two_results(earlier, later)
    change = _Change(change_table(*pair, quantity, region))
    change.attrs["settings"] = {name: tuple(row) for name, row in differences(pair).iterrows()}
    change.attrs["replicates"] = link_between(*pair)
    change.attrs["summary"] = " ".join(sentences(*pair, change))
    return change


def two_results(earlier: Run, later: Run | None) -> tuple[Result, Result]:
    """Those that a user means."""
    given: list[Any] = [earlier] if later is None else [earlier, later]
    runs = [load_run(Path(each)) if isinstance(each, str | os.PathLike) else each for each in given]
    if later is None and isinstance(runs[0], Series):
        years = [each.year for each in runs[0].results]
        if len(set(years)) == len(years) > 1:
            runs = list(runs[0].results[-2:])
    if len(runs) != 2 or not all(isinstance(each, Result) for each in runs):
        raise InputError(
            "A change lies between two results, or their folders. Of a series, give two of its  results,  or "
            "its folders such as years/2024; or the whole series alone, for its last two years."
        )
    return runs[0], runs[1]


def change_in_words(earlier: Result, later: Result) -> str:
    """What the command prints: each total's table, and then the words."""
    changes = [explain_change(earlier, later)]
    changes += [explain_change(earlier, later, quantity=name) for name in common_totals(earlier, later)[:-1]]
    tables = [shown_table(each).to_string(index=False) for each in changes]
    first, *settings = _Change._words(changes[0])
    return "\n\n".join(
        [*tables, " ".join([first, *(each.attrs["summary"] for each in changes[1:])]), "\n".join(settings)]
    )


def write_change(earlier: Result, later: Result, out: str | Path) -> None:
    """The tables and figures of a change, whole or not at all."""

    def fill(stage: Path) -> dict[str, Any]:
        tables = {
            name: change_table(earlier, later, name, "all") for name in common_totals(earlier, later)[::-1]
        }
        write_text(stage / "change.csv", csv_text(pd.concat(tables, names=["total"]).reset_index()))
        settings = differences([earlier, later]).set_axis(["earlier", "later"], axis=1)
        write_text(stage / "differences.csv", csv_text(settings.reset_index()))
        save_figures(change_figures(earlier, later), stage / "figures", later.settings.report.formats)
        return {"runs": [{"name": each.name, "year": each.year} for each in (earlier, later)]}

    check_folder(folder := folder_path(out).absolute(), CHANGE, [])
    write_folder(folder, CHANGE, fill)

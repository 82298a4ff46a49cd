"""The pump, or another sampler, against the tows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from depmgam.errors import InputError
from depmgam.report.figures.printing import for_print
from depmgam.report.figures.style import BLUE, VERMILION, Style, chart, legend_above, plain, power_of_ten
from depmgam.report.quantities import required_table
from depmgam.results.result import Result
from depmgam.survey.settings.samplers import CUFES

SAMPLE_PAIRS = (
    "Each tow's eggs against those of the sample taken beside it, on scales that are logarithmic but for "
    "zero. The line is the survey's mean conversion. Where the tows were made only after rich samples, the "
    "points lie above it, since a sample is often rich by chance; the model allows for that."
)


def paired_samplers(result: Result) -> list[str]:
    """The samplers that have a tow beside any sample."""
    return list(result.tables["sample_pairs"]["sampler"].unique()) if "sample_pairs" in result.tables else []


@for_print
def plot_sampler(result: Result, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the pump's catch against that of the tow at the same station, with the conversion between them.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`.
    name : str, optional
        "cufes", or a name under [samplers]. By default the first that was fitted with the tows.
    ax : Axes, optional
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    samplers = required_table(result, "samplers", "no sampler that was fitted with the tows")
    offered = paired_samplers(result)
    if (name := name or next(iter(offered), "")) not in offered:
        choices = f"Choose one of {', '.join(offered)}." if offered else "No tow lies on any track."
        raise InputError(f'No sampler "{name}" has samples beside the tows. {choices}')
    pairs = result.tables["sample_pairs"].query("sampler == @name")
    found = samplers.set_index("sampler").loc[name]
    x, y = pairs["tow_density"].to_numpy(float), pairs["sample_density"].to_numpy(float)
    with chart(ax, 8.5) as ax:
        style: Style = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.6, "color": BLUE}
        ax.plot(x, y, "o", label=f"{len(pairs):,} stations", gid="pairs", clip_on=False, **style)
        least = [10 ** np.floor(np.log10(each[each > 0].min())) if each.any() else 1.0 for each in (x, y)]
        line = np.geomspace(max(least[0], least[1] / found["conversion"]), 1.5 * max(x.max(), least[0]), 50)
        label = f"Conversion {found['conversion']:.3g} (CV {found['cv']:.0%})"
        ax.plot(line, found["conversion"] * line, color=VERMILION, label=label, gid="conversion")
        ax.set_xscale("symlog", linthresh=least[0], linscale=0.4)
        ax.set_yscale("symlog", linthresh=least[1], linscale=0.4)
        ax.set(xlim=(0, 2 * max(x.max(), least[0])), ylim=(0, 2 * max(y.max(), least[1])))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(
                FuncFormatter(lambda value, _: power_of_ten(value) if value > 0 else "0")
            )
            axis.set_minor_locator(NullLocator())
        of_sampler = "Pump (eggs a minute)" if name == CUFES else plain(f"{name} (eggs per unit of effort)")
        ax.set(xlabel="Tow (eggs/m²)", ylabel=of_sampler)
        legend_above(ax)
    return ax

"""The command line: a thin shell over the library, which it imports late so that --help is quick."""

import atexit
import gc
import shlex
import sys
import textwrap
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO, cast

import typer

import depmgam
from depmgam.errors import DepmWarning, InputError
from depmgam.printing import EncodableStream

if TYPE_CHECKING:
    from depmgam.assessment import Result
    from depmgam.series import SeasonSeries, SeriesResult

app = typer.Typer(
    help="Spawning biomass by the daily egg production method, with spatial GAMs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
SettingsFile = Annotated[
    Path, typer.Argument(metavar="SURVEY.toml", help="The survey's settings file, or its folder.")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"depmgam {depmgam.__version__}")
        raise typer.Exit


def _settings_file(path: Path) -> Path:
    return path / "survey.toml" if path.is_dir() else path


def _as_typed(path: Path) -> str:
    """A path as the user must type it. Within double quotes, Unix shells still read $ and ! as commands."""
    text = f"./{path}" if str(path).startswith("-") else str(path)
    return f'"{text}"' if sys.platform == "win32" else shlex.quote(text)


def _warning(message: object) -> str:
    return textwrap.fill(
        str(message),
        110,
        initial_indent="Warning: ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Options of every command."""


@app.command()
def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")]) -> None:
    """Write the example survey, which is simulated."""
    from depmgam.simulate import write_example

    path = write_example(folder)
    print(f"Wrote a simulated survey. Run it with:\n  depmgam run {_as_typed(path)} --out results")


@app.command()
def init(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="Tables and polygons, or their folder. By default this one."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="SURVEY.toml", help="The file to write. By default survey.toml beside the files."
        ),
    ] = None,
) -> None:
    """Look at your files, and write a commented settings file to start from."""
    from depmgam.survey import draft_settings

    files = files or [Path()]
    folder = out or (files[0] if files[0].is_dir() else files[0].parent)
    path = folder / "survey.toml" if out is None or out.is_dir() else out
    if path.exists():
        raise InputError(f"{path} exists already. Move it, or name another file with --out.")
    text = draft_settings(*files, folder=path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as stream:
        stream.write(text)
    print(f'Wrote {path}. Complete each "TO DO" in it, look over each "check", then run:')
    print(f"  depmgam check {_as_typed(path)}")


@app.command()
def check(survey: SettingsFile) -> None:
    """List every problem in a survey's inputs, and all that a run would refuse."""
    from depmgam.series import check_survey

    found = check_survey(_settings_file(survey))
    print(found, file=sys.stdout if found.ok else sys.stderr)
    raise typer.Exit(0 if found.ok else 2)


@app.command()
def run(
    surveys: Annotated[
        list[Path],
        typer.Argument(
            metavar="SURVEY.toml...",
            help="A survey's settings file, or its folder. Several years are fitted as one model.",
        ),
    ],
    out: OutFolder,
    replicates: Annotated[
        int | None, typer.Option(help="Bootstrap replicates; 0 gives no intervals.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The bootstrap's seed.")] = None,
    jobs: Annotated[int, typer.Option(help="Processes for the replicates; -1 uses every core.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler to run them on.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write the figures and the two reports.")] = True,
    sensitivity: Annotated[
        bool,
        typer.Option("--sensitivity", help="Add a table of the estimate under other reasonable choices."),
    ] = False,
) -> None:
    """Estimate egg production and SSB. An interrupted run resumes when it is started again."""
    from depmgam.assessment.sensitivity import with_sensitivity
    from depmgam.report import RunFolder
    from depmgam.survey.reading import without_memory
    from depmgam.survey.years import holds_years, read_surveys

    read = [survey for path in surveys for survey in read_surveys(_settings_file(path))]
    several = len(read) > 1 or holds_years(_settings_file(surveys[0]))
    folder = RunFolder(out, inputs=[file for survey in read for file in survey.inputs])
    if not sensitivity:
        read = [without_memory(survey) for survey in read]
    options: dict[str, Any] = {"replicates": replicates, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    result: Result | SeriesResult | SeasonSeries
    with folder:  # a second run on it is refused at once
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DepmWarning)  # the result holds them; they follow its table
            try:
                if several:
                    result = depmgam.run_series(read, resume=folder, **options)
                else:
                    result = depmgam.run(read[0], resume=folder, **options)
                if sensitivity and any(
                    "eggs" in each.fits or not each.settings.has_eggs
                    for each in getattr(result, "results", [result])
                ):
                    result = with_sensitivity(result, read)
            except KeyboardInterrupt:
                print(
                    "Interrupted. Repeat the command to resume from the finished replicates.", file=sys.stderr
                )
                raise
        folder.write(result, report=report)
    _print_outcome(result, out, report=report)


def _print_outcome(result: "Result | SeriesResult | SeasonSeries", out: Path, *, report: bool) -> None:
    from depmgam.assessment import Result
    from depmgam.report.text import legible, percent
    from depmgam.results.findings import labels_of

    print(f"{legible(result.name)}\n")
    print(f"{result.summary().to_string(index=False)}\n")
    parts = [result] if isinstance(result, Result) else result.results
    for part, label in zip(parts, labels_of(parts), strict=True):
        if part.year != parts[-1].year or (table := part.tables.get("sensitivity")) is None:
            continue
        print(f"Change in the estimate{f' of {label}' * (part is not result)} under other choices:")
        for choice, change in table[["choice", "change"]][1:].to_numpy():
            print(f"  {percent(change, sign=True):>7}  {choice}")
        print()
    for finding in result.findings:
        print(_warning(finding))
    print(f"\nResults: {out}")
    if report and isinstance(result, Result):
        name, figure = ("SSB", "ssb") if "ssb" in result.grid else ("Egg production", "egg_production")
        name, figure = (name, figure) if result.settings.season is None else ("Period", "periods")
        name, figure = (name, figure) if result.settings.has_eggs else ("Adults'", "adults")
        print(f"{name} map: {out / 'figures' / figure}.png")
    if report:
        print(f"Report: {out / 'report.html'} and {out / 'report.docx'}")


@app.command()
def biomass(
    table: Annotated[Path, typer.Argument(metavar="TABLE.csv", help="A row of parameters per stratum.")],
) -> None:
    """Print a table of DEPM parameters as CSV, with ssb and cv_ssb added."""
    from depmgam.biomass import biomass_table
    from depmgam.report import csv_text

    sys.stdout.buffer.write(csv_text(biomass_table(table)).encode("utf-8"))


@app.command()
def series(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN_DIR...", help="Run folders.")], out: OutFolder
) -> None:
    """Join runs into a table, a plot and maps by year."""
    from depmgam.report import write_series

    print(write_series(runs, out))
    print(f"\nResults: {out}")


@app.command()
def change(
    earlier: Annotated[
        Path, typer.Argument(metavar="EARLIER_DIR", help="A run folder, or that of a series.")
    ],
    later: Annotated[
        Path | None,
        typer.Argument(metavar="[LATER_DIR]", help="Another. A series alone gives its last two years."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the table and figures.")
    ] = None,
) -> None:
    """Say why the estimate changed between two years, or two models of one year."""
    from depmgam.report.change import change_in_words, two_results, write_change

    pair = two_results(earlier, later)
    print(change_in_words(*pair))
    if out is not None:
        write_change(*pair, out)
        print(f"\nResults: {out}")


def _collect_garbage_seldom() -> None:
    """At Python's own pace, sweeps over the imported libraries take a tenth of a run, and find nothing."""
    gc.set_threshold(50_000, 100)
    atexit.register(gc.freeze)


def main() -> None:
    """Run a command. Bad input exits with 2 and a message, never a traceback."""
    _collect_garbage_seldom()
    from geofun import GeometryError

    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    out, err = (cast(TextIO, EncodableStream(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        try:
            app()
        except (InputError, GeometryError, OSError) as error:
            for finding in getattr(error, "findings", ()):  # often why a model fails
                print(_warning(finding), file=sys.stderr)
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)

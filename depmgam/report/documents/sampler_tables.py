"""The report's tables of the pump, and of any other sampler that was fitted with the tows."""

from collections.abc import Iterator

import pandas as pd

from depmgam.report.documents.outline import Column, Paragraph, See, Table, from_table, table_of
from depmgam.report.quantities import NAMES, in_sentence, main_quantity, quantity_name, unit
from depmgam.report.text import NONE, number, percent, scaled
from depmgam.results.result import Result
from depmgam.survey.settings.samplers import CUFES


def blocks(result: Result) -> Iterator[Paragraph | Table | None]:
    """What the other samplers did to the estimate, and how they stand to the tows."""
    yield from (_effect(result), _with_and_without(result), _conversions(result))


def _effect(result: Result) -> Paragraph | None:
    if (table := result.tables.get("without_samplers")) is None or len(table) < 2:
        return None
    change = table["change"].iloc[1]
    text: list[str | See] = [
        f"{table['samples'].iloc[0]} were fitted together. Within the same limits, the tows alone would give "
        f"{percent(abs(change))} {'more' if change > 0 else 'less'} {in_sentence(main_quantity(result))}",
        See("without_samplers"),
        ". Tows that are made only where eggs were seen give too much by themselves. The level of the joint "
        "estimate rests on the conversion between the samplers",
        See("samplers", "sample_pairs"),
        ", which is taken to hold along the whole track, also where no tow was made.",
    ]
    return Paragraph(text, "Other samplers")


@from_table("without_samplers")
def _with_and_without(table: pd.DataFrame) -> Table | None:
    columns: list[Column] = [("Samples", list(table["samples"]))]
    for name in (name for name in table.columns if name in NAMES):
        divisor, shown = scaled(table[name], unit(name))
        columns.append((f"{quantity_name(name)}\n({shown})", map(number, table[name] / divisor)))
    columns.append(("Change", [NONE, *(percent(each, sign=True) for each in table["change"][1:])]))
    caption = "The spatial estimate with and without the other samplers, at the same mortality and adults."
    return table_of(caption, columns, name="without_samplers")


@from_table("samplers")
def _conversions(table: pd.DataFrame) -> Table | None:
    def counts(name: str) -> list[str]:
        return [f"{count:,}" if count else NONE for count in table[name]]

    def with_cv(value: str, cv: str) -> list[str]:
        return [f"{number(each)} ({percent(error)})" for each, error in table[[value, cv]].to_numpy()]

    given = (table["own_cv"] - table["cv"]).abs().max() > 1e-9
    columns: list[Column] = [
        ("Sampler", ["Pump (CUFES)" if name == CUFES else name for name in table["sampler"]]),
        ("Samples", counts("samples")),
        ("Outside\nthe limits", counts("outside")),
        ("Tows beside\na sample", counts("paired_tows")),
        ("Conversion (CV)", with_cv("conversion", "cv")),
        *[("From this survey\nalone (CV)", with_cv("own_conversion", "own_cv"))] * bool(given),
        ("Daily\nchange", map(percent, table["daily_sd"])),
    ]
    caption = (
        "The other samplers. The conversion is the eggs caught in a minute, or in a unit of effort, where "
        "the tows find one under each m². Its daily change is a standard deviation on the log scale."
    )
    return table_of(caption, columns, name="samplers")

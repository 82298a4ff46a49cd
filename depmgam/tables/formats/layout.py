"""Finding the table among a file's rows: under its title, above its footnotes, beside its row names."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depmgam.arrays import IntArray
from depmgam.tables.cells import BLANK, Cell, Rows, as_text, check_size, matches
from depmgam.tables.problems import counted, problem_of, quoted, refusal

HEAD_ROWS = 60
_LOOKS_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d[\d.,:/TZeE+\- ]*")


@dataclass(frozen=True)
class TableLayout:
    """A rectangle of cells under its headers, and notes on what was passed over to reach it."""

    headers: list[str]
    cells: NDArray[Any]
    lines: IntArray
    notes: tuple[str, ...] = ()


def is_comment(row: list[Cell]) -> bool:
    """A line that begins with # and holds no numbers, unlike a row whose label is "#12"."""
    return str(row[0]).startswith("#") and sum(map(_is_number, row)) <= len(row) // 4


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_LOOKS_NUMERIC.fullmatch(cell))


def _filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


def find_header(rows: list[list[Cell]], expected: frozenset[str]) -> int:
    """The row with most of the expected names, or else the last row of words above the numbers."""
    head = rows[:HEAD_ROWS]
    found = [matches(row, expected) for row in head] if expected else [0]
    if max(found) >= min(2, len(expected)) > 0:
        return found.index(max(found))
    usual = float(np.median([_filled(row) for row in rows[: 2 * HEAD_ROWS]][-HEAD_ROWS:]))
    best = None
    for index, row in enumerate(head):
        if _filled(row) < 0.6 * usual or (is_comment(row) and best is None and _filled(row) != usual):
            continue
        if sum(map(_is_number, row)) > 0.3 * _filled(row) and best is not None:
            break
        if best is None or _filled(row) > _filled(head[best]):
            best = index
    return best or 0


def lay_out(rows: Rows, expected: frozenset[str], header_line: int | None) -> TableLayout:
    """Cut the table out of the rows. Whatever is doubtful is added to `rows.problems`."""
    if not rows.cells:
        raise refusal(rows.file, "The file is empty.", "Save the table again, with a header and its rows.")
    if header_line is not None and header_line not in rows.lines:
        raise refusal(rows.file, "There is no header here.", "Correct  header_line.", lines=[header_line])
    at = find_header(rows.cells, expected) if header_line is None else rows.lines.index(header_line)
    header = rows.cells[at]
    body, lines = _data_rows(rows, at)
    if not body:
        remedy = "Check that this is the right file or sheet."
        raise refusal(rows.file, "There are no rows under the header.", remedy, lines=[rows.lines[at]])
    notes = [f"header on line {rows.lines[at]}"] if at else []
    if empty := sum(line > rows.lines[at] for line in rows.empty):
        notes.append(f"{counted(empty, 'empty row')} skipped")
    if _has_row_names(rows, header, body):
        header = ["", *header]
    check_size(rows.file, columns=len(header), cells=len(header) * len(body))
    cells = np.empty((len(body), len(header)), dtype=object)
    cells[:] = _rows_at_header_width(rows, header, body, lines)
    headers = [" ".join(as_text(cell).split()) for cell in header]
    if headers[0].startswith("#") and len(headers[0]) > 1:  # as numpy writes a header
        headers[0] = headers[0][1:].strip()
    return TableLayout(headers, cells, np.array(lines, dtype=np.int64), tuple(notes))


def _data_rows(rows: Rows, at: int) -> tuple[list[list[Cell]], list[int]]:
    """The rows under the header, without comments, footnotes and repeats of the header."""
    header, body, lines = rows.cells[at], [], []
    skipped: dict[int, Cell] = {}
    wide = _filled(header) >= 3
    for line, row in zip(rows.lines[at + 1 :], rows.cells[at + 1 :], strict=True):
        remark = wide and row.count("") == len(row) - 1 and not any(_is_number(cell) for cell in row)
        if remark or row == header or is_comment(row):
            skipped[line] = next(cell for cell in row if cell != "")
        else:
            body.append(row)
            lines.append(line)
    if _is_row_of_units(body):
        message = f"Skipped as a row of units: {quoted((cell for cell in body.pop(0) if cell != ''), 8)}."
        remedy = "They were not applied. State any that is not the expected one in the setting  units."
        _report(rows, "lines-skipped", [lines.pop(0)], message, remedy)
    if skipped:
        message = f"Skipped as remarks or repeats of the header: {quoted(skipped.values())}."
        _report(rows, "lines-skipped", list(skipped), message, "Delete these lines if they hold no data.")
    above = [
        line
        for line, row in zip(rows.lines[:at], rows.cells[:at], strict=True)
        if len(row) == len(header) and sum(map(_is_number, row)) >= max(_filled(header) / 2, 2)
    ]
    if above:
        message = f"These lines look like data but stand above the header on line {rows.lines[at]}."
        _report(rows, "set aside", above, message, "If they are data, move the header to the top.")
    return body, lines


def _is_row_of_units(body: list[list[Cell]]) -> bool:
    """A first row with no number, which has words where the next rows have numbers."""
    if len(body) < 4 or any(map(_is_number, body[0])):
        return False
    columns = zip(*body[:4], strict=False)
    return sum(str(top).casefold() not in BLANK and all(map(_is_number, rest)) for top, *rest in columns) >= 2


def _has_row_names(rows: Rows, header: list[Cell], body: list[list[Cell]]) -> bool:
    """R's write.table gives each row a name, and the names no header."""
    if rows.delimiter is None or any(len(row) != len(header) + 1 for row in body):
        return False
    if len({row[0] for row in body}) < len(body):
        return False
    if all(row[-1] == "" for row in body):  # more likely a delimiter at the end of each row
        return rows.quoted_row_names and all(str(row[0]).isdigit() for row in body)
    # A decimal comma among commas, or a space in a date among spaces, also adds a field to each row.
    if rows.delimiter in ", ":
        return rows.quoted_row_names or all(row[0] == str(number) for number, row in enumerate(body, 1))
    return True


def _rows_at_header_width(
    rows: Rows, header: list[Cell], body: list[list[Cell]], lines: list[int]
) -> list[list[Cell]]:
    """Every row at the header's width. A row of another width may have slipped into the wrong columns."""
    width = len(header)
    named = max(index for index, cell in enumerate(header) if cell != "") + 1
    usual = max(width, int(np.median([len(row) for row in body])))
    long, short = [], []
    for line, row in zip(lines, body, strict=True):
        if len(row) > width and (_filled(row[width:]) or (len(row) > usual and _filled(row[named - 1 :]))):
            long.append(line)
        elif len(row) < named:
            short.append(line)
    if long:
        remedy = (
            'Put quotation marks around values that hold the separator, such as "1,5" or a date with '
            "its time, or save the table with semicolons."
        )
        raise refusal(rows.file, f"There are more fields than the header's {width}.", remedy, lines=long)
    if short:
        message = f"There are fewer fields than the header's {named}"
        # Some programs leave out the blanks at the end of every row. Otherwise a field was lost.
        if rows.delimiter == " " or any(row[-1] == "" for row in body if len(row) >= named):
            remedy = "Complete each line, with NA where a value is missing."
            raise refusal(
                rows.file, f"{message}, so values may be in the wrong columns.", remedy, lines=short
            )
        remedy = "Check that the missing fields are the last ones, and that the file is not cut short."
        _report(rows, "blank-value", short, f"{message}; the rest were read as blank.", remedy)
    return [row if len(row) == width else (row + [""] * width)[:width] for row in body]


def _report(rows: Rows, kind: str, lines: list[int], message: str, remedy: str) -> None:
    rows.problems.append(problem_of(kind, rows.file, tuple(lines), None, message, remedy))

"""Rows from text with commas, semicolons, tabs, bars or spaces between the fields."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from depmgam.tables import ceilings
from depmgam.tables.cells import Cell, Rows, matches, tidy
from depmgam.tables.formats.layout import HEAD_ROWS, find_header, is_comment
from depmgam.tables.problems import Problem, refusal

# In order of preference: a semicolon file is full of decimal commas, and any file is full of spaces.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def split_text(text: str, file: str, encoding: str, delimiter: str | None, expected: frozenset[str]) -> Rows:
    """Split decoded text into rows, finding the delimiter unless it is given."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > 5 * ceilings.ROWS:
        raise refusal(
            file, f"The table is past the limit of {ceilings.ROWS:,} rows.", "Save only this survey."
        )
    lines = text.removesuffix("\n").split("\n")
    if max(map(len, lines)) > ceilings.LINE_CHARACTERS:
        longest = max(range(len(lines)), key=lambda index: len(lines[index])) + 1
        message = f"The line is past the limit of {ceilings.LINE_CHARACTERS:,} characters."
        raise refusal(file, message, "Check that the file is a table.", lines=[longest])
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):  # Excel's own hint
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or max(
        _DELIMITERS, key=lambda candidate: _delimiter_score(lines, candidate, expected)
    )
    rows = Rows(file, f"{_DELIMITERS.get(delimiter, repr(delimiter))}, {encoding}", delimiter=delimiter)
    rows.quoted_row_names = next((line for line in reversed(lines) if line.strip()), "").startswith('"')
    for first, last, row in _records(lines, delimiter, file):
        if last > first and delimiter != " ":
            _check_quotes(rows, first, last, row)
        rows.append(first, row)
    return rows


def _records(lines: list[str], delimiter: str, file: str) -> Iterator[tuple[int, int, list[Cell]]]:
    """Each record with its first and last line."""
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in lines)
    else:
        source = (line + "\n" for line in lines)
    if delimiter in '"\n':
        raise refusal(file, f"{delimiter!r} cannot separate fields.", 'Use ",", ";" or a tab.')
    # The reader takes an open quotation mark to run to the end, which the extra line then shows.
    reader = csv.reader(_ending_with_a_blank(source), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > len(lines):
                if done < len(lines):
                    raise csv.Error
                return
            plain = reader.line_num == done + 1 and lines[done].isascii()
            yield done + 1, reader.line_num, list(map(str.strip if plain else tidy, row))
            done = reader.line_num
    except csv.Error:
        message = "A quotation mark opens here and is never closed."
        raise refusal(file, message, "Close it or remove it.", lines=[done + 1]) from None


def _ending_with_a_blank(lines: Iterator[str]) -> Iterator[str]:
    yield from lines
    yield "\n"


def _check_quotes(rows: Rows, first: int, last: int, row: list[Cell]) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    inside = sum(cell.count(str(rows.delimiter)) for cell in map(str, row) if "\n" in cell)
    if inside >= max(len(row) - 1, 2):
        message = f"A quotation mark joins lines {first} to {last} into one cell."
        remedy = "Remove the stray mark, or the line break from the cell."
        rows.problems.append(Problem("error", rows.file, (first,), None, message, remedy))


def _delimiter_score(
    lines: list[str], delimiter: str, expected: frozenset[str]
) -> tuple[bool, int, bool, float]:
    """How well a delimiter explains the top of the file."""
    head: list[list[Cell]] = []
    try:
        filled = (row for _, _, row in _records(lines, delimiter, "") if any(row))
        head.extend(islice(filled, 2 * HEAD_ROWS))
    except ValueError:
        pass  # a quotation mark that is open under this delimiter may be closed under another
    if not head:
        return False, 0, False, 0.0
    at = find_header(head, expected)
    width, body = len(head[at]), [row for row in head[at + 1 :] if not is_comment(row)]
    regular = sum(len(row) in (width, width + 1) for row in body) / len(body) if body else 1.0
    found = matches(head[at], expected)
    if delimiter == " ":  # words in a title or in a header's names must not win
        return width > 1, found * (regular > 0.9), False, regular
    return width > 1, found, regular > 0.5, round(regular, 1)

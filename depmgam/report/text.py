"""Numbers and text as the reader of a report or a figure sees them."""

import math
import re
from collections.abc import Mapping
from datetime import date

import pandas as pd

from depmgam.estimate import rounded
from depmgam.report.quantities import estimate_rows, main_method, region_name, unit
from depmgam.results.result import Result

NONE = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPACE = "\N{NO-BREAK SPACE}"


def legible(text: str) -> str:
    r"""Text with its control characters spelt out. XML forbids some, and others reverse what follows them.

    >>> print(legible("Bay\x07 <b>"))
    Bay\x07 <b>
    """
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: object, letters: int) -> str:
    """A user's text on one line, cut in the middle if it would crowd the figure out.

    >>> shortened("North of the Gironde, inner shelf", 20)
    'North of …ner shelf'
    >>> shortened("North" + chr(7) + "east", 20)
    'North east'
    """
    # No font has a letter for a control character, and an SVG file may not hold one.
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    text, half = " ".join(shown.split()), (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def survey_title(result: Result) -> str:
    """The survey's name. Its year is left out, because eggs and adults may come from different ones."""
    return shortened(result.name, 160)


def short_region_name(region: str) -> str:
    return shortened(region_name(region), 40)


def ten_to_the(power: int) -> str:
    return f"10{str(power).translate(_SUPERSCRIPTS)}"


def number(value: float) -> str:
    """Three significant figures, in print.

    >>> number(-0.25), number(3.846e12).split(), number(math.nan)
    ('−0.250', ['3.85', '×', '10¹²'], '–')
    """
    if not math.isfinite(value):
        return NONE
    digits, _, power = rounded(value).partition("e")
    times = f"{_SPACE}×{_SPACE}{ten_to_the(int(power))}" if power else ""
    return digits.replace("-", "−") + times


def percent(share: float, *, sign: bool = False) -> str:
    """
    >>> percent(0.116), percent(0.0043), percent(-0.05), percent(-1e-9)
    ('12%', '0.4%', '−5.0%', '0.0%')
    """
    if not math.isfinite(share):
        return NONE
    return f"{share:{'+' * sign}z,.{0 if abs(share) >= 0.0995 else 1}%}".replace("-", "−")


def multiple(largest: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps numbers short, and the unit that it gives.

    >>> multiple(4.2e12, "eggs/day"), multiple(1.1e7, "t"), multiple(45.0, "g")
    ((1000000000000.0, '10¹² eggs/day'), (1000000.0, 'million t'), (1.0, 'g'))
    """
    if not 1e5 <= abs(largest) < math.inf:
        return 1.0, unit
    power = 3 * int(math.log10(abs(largest)) // 3)
    words = {3: "thousand", 6: "million"}.get(power, ten_to_the(power))
    return 10.0**power, f"{words} {unit}"


def times(unit: str) -> str:
    """A unit from `multiple` as it follows a number."""
    return f"× {unit}" if unit.startswith("10") else unit


def scaled(values: pd.Series, unit: str) -> tuple[float, str]:
    """A divisor that spares a column its powers of ten, and the unit that it gives.

    >>> scaled(pd.Series([4.2e12, 9e11]), "eggs/day"), scaled(pd.Series([1.7e5]), "t")
    ((1000000000000.0, '10¹² eggs/day'), (1.0, 't'))
    """
    largest = values.abs().max()
    return multiple(largest if largest >= 1e6 else 0, unit)


def cv_text(row: pd.Series) -> str:
    """The CV of a row of the estimates. What is known without error has none."""
    return percent(row["cv"]) if row["cv"] > 0 else NONE


def interval_text(row: pd.Series, divisor: float = 1.0) -> str:
    if not row["lower"] < row["upper"]:
        return NONE
    return f"{number(row['lower'] / divisor)} to {number(row['upper'] / divisor)}"


def with_cv(row: pd.Series, divisor: float = 1.0) -> str:
    """An estimate, with its CV in brackets if it has one."""
    return number(row["estimate"] / divisor) + (f" ({cv_text(row)})" if row["cv"] > 0 else "")


def amounts(row: pd.Series) -> tuple[str, str]:
    """An estimate and its interval, each with its unit."""
    divisor, shown = scaled(pd.Series([row["estimate"]]), row["unit"])
    after = unbroken(f" {times(shown)}")
    return number(row["estimate"] / divisor) + after, interval_text(row, divisor) + after


def in_prose(row: pd.Series) -> str:
    """An estimate with its unit, interval and CV."""
    estimate, interval = amounts(row)
    if not row["lower"] < row["upper"]:
        return estimate
    return f"{estimate} (95% interval {interval}; CV{_SPACE}{cv_text(row)})"


def estimate_text(result: Result, quantity: str) -> str:
    """The main estimate for the whole survey, with its interval if it has one."""
    row = estimate_rows(result, quantity).loc[main_method(result)]
    divisor, shown = scaled(pd.Series([row["estimate"]]), unit(quantity))
    text = f"{number(row['estimate'] / divisor)} {times(shown)}"
    # No-break spaces keep the interval on one line when a title is wrapped.
    interval = unbroken(f"(95% interval {interval_text(row, divisor)})")
    return f"{text} {interval}" if row["lower"] < row["upper"] else text


def unbroken(text: str) -> str:
    return text.replace(" ", _SPACE)


def date_span(first: date, last: date) -> str:
    """Two dates, in English under any locale.

    >>> date_span(date(2019, 3, 19), date(2019, 4, 12)), date_span(date(2019, 5, 4), date(2019, 5, 8))
    ('19 Mar–12 Apr', '4–8 May')
    """
    start, end = (f"{day.day} {pd.Timestamp(day).month_name()[:3]}" for day in (first, last))
    if first == last:
        return end
    return f"{first.day if (first.year, first.month) == (last.year, last.month) else start}–{end}"


def degrees(values: pd.Series, sides: str, form: str = ".2f") -> list[str]:
    """
    >>> degrees(pd.Series([181.5, 3.0]), "EW", "g")
    ['178.5°W', '3°E']
    """
    return [f"{abs(each):{form}}°{sides[each < 0]}" for each in ((values + 180) % 360 - 180).tolist()]


class Replacements:
    """Of a user's words for ours: whole phrases, the longest first, even across a line break."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self.labels = {" ".join(old.split()): new for old, new in labels.items() if old.strip()}
        phrases = (
            r"\s+".join(map(re.escape, old.split())) for old in sorted(self.labels, key=len, reverse=True)
        )
        self.pattern = re.compile("|".join(rf"(?<![^\W\d])(?:{each})(?!\w)" for each in phrases) or "(?!)")

    def __call__(self, text: str) -> str:
        return self.pattern.sub(lambda found: self.labels[" ".join(found[0].split())], text)

"""Numbers and text as the reader of a document sees them."""

import math
import re

import pandas as pd

from depmgam.estimate import rounded
from depmgam.report.figures import labels

NONE = "–"
_NAMES = {"p0": "Mean P₀", "p0_positive": "P₀ in the positive area"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPACE = "\N{NO-BREAK SPACE}"


def legible(text: str) -> str:
    r"""Text with its control characters spelt out. XML forbids some, and others reverse what follows them.

    >>> print(legible("Bay\x07 <b>"))
    Bay\x07 <b>
    """
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def quantity_name(quantity: str) -> str:
    return _NAMES.get(quantity) or labels.NAMES.get(quantity, quantity)


def method_name(method: str) -> str:
    return labels.METHODS.get(method, method)


def region_name(region: str) -> str:
    return "Whole survey" if region == "all" else region


def number(value: float) -> str:
    """Three significant figures, in print.

    >>> number(-0.25), number(3.846e12).split(), number(math.nan)
    ('−0.250', ['3.85', '×', '10¹²'], '–')
    """
    if not math.isfinite(value):
        return NONE
    digits, _, power = rounded(value).partition("e")
    times = f"{_SPACE}×{_SPACE}10{str(int(power)).translate(_SUPERSCRIPTS)}" if power else ""
    return digits.replace("-", "−") + times


def percent(share: float) -> str:
    """
    >>> percent(0.116), percent(0.0043), percent(-0.05), percent(-1e-9)
    ('12%', '0.4%', '−5.0%', '0.0%')
    """
    if not math.isfinite(share):
        return NONE
    return f"{share:z,.{0 if abs(share) >= 0.0995 else 1}%}".replace("-", "−")


def scaled(values: pd.Series, unit: str) -> tuple[float, str]:
    """A divisor that spares a column its powers of ten, and the unit that it gives.

    >>> scaled(pd.Series([4.2e12, 9e11]), "eggs/day"), scaled(pd.Series([1.7e5]), "t")
    ((1000000000000.0, '10¹² eggs/day'), (1.0, 't'))
    """
    largest = values.abs().max()
    return labels.multiple(largest if largest >= 1e6 else 0, unit)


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
    unit = unbroken(f" × {shown}" if shown.startswith("10") else f" {shown}")
    return number(row["estimate"] / divisor) + unit, interval_text(row, divisor) + unit


def in_prose(row: pd.Series) -> str:
    """An estimate with its unit, interval and CV."""
    estimate, interval = amounts(row)
    if not row["lower"] < row["upper"]:
        return estimate
    return f"{estimate} (95% interval {interval}; CV{_SPACE}{cv_text(row)})"


def unbroken(text: str) -> str:
    return text.replace(" ", _SPACE)

"""Names and numbers as a reader sees them."""

import re

_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    r"""Text with its control characters spelt out. XML forbids some, and others reverse what follows them.

    >>> print(legible("Bay\x07 <b>"))
    Bay\x07 <b>
    """
    return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], text)

"""The usual spellings of true and false, in the languages of the laboratories."""

from depmgam.tables.cells import Cell, Unreadable, as_text, name_key

TRUE = frozenset(
    {
        "true",
        "t",
        "yes",
        "y",
        "si",
        "s",
        "sim",
        "oui",
        "ja",
        "j",
        "v",
        "verdadero",
        "verdadeiro",
        "vrai",
        "wahr",
    }
)
FALSE = frozenset({"false", "f", "no", "n", "nao", "non", "nein", "nei", "nee", "falso", "faux", "falsch"})


def read_flag(cell: Cell) -> float:
    """1 for true and 0 for false.

    >>> read_flag("Sí"), read_flag("FALSE"), read_flag("1,0")
    (1.0, 0.0, 1.0)
    """
    text = as_text(cell)
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole in ("0", "1") and not fraction.strip("0"):
        return float(whole)
    if name_key(text) in TRUE | FALSE:
        return float(name_key(text) in TRUE)
    raise Unreadable(
        "{values} is neither true nor false (1 or 0, yes or no).",
        'Correct it, or under  columns  give a condition such as "Stage >= 2", or  codes.',
    )

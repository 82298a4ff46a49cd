"""The language of formulas, `where` and `columns`: R's operators and a fixed list of functions.

Survey files pass between institutes, so nothing here can run Python or reach a file.
This package is internal: users meet the language, not these names.
"""

from depmgam.expressions.evaluation import FUNCTION_NAMES, NotANumberError, evaluate
from depmgam.expressions.parser import parse
from depmgam.expressions.tree import Binary, Call, Name, Node, Number, Text, Unary, variables

__all__ = [
    "FUNCTION_NAMES",
    "Binary",
    "Call",
    "Name",
    "Node",
    "NotANumberError",
    "Number",
    "Text",
    "Unary",
    "evaluate",
    "parse",
    "variables",
]

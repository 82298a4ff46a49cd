"""Text to tree, with R's operator precedence."""

import re
from functools import lru_cache
from typing import NamedTuple

from depmgam.errors import InputError
from depmgam.expressions.tree import (
    CONSTANTS,
    NAME_PATTERN,
    Binary,
    Call,
    Name,
    Node,
    Number,
    Text,
    Unary,
    children,
)

MAX_LENGTH = 4000
MAX_DEPTH = 100

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    |(?P<name>{NAME_PATTERN})
    |`(?P<quoted>[^`]+)`
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<operator>%in%|%%|%/%|\*\*|<=|>=|==|!=|&&|\|\||[-+*/^:~<>!&|(),=\[\]$])""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "&&": "&", "||": "|"}
_COMPARISON = 5
_INFIX = {
    "~": 1,
    "|": 2,
    "&": 3,
    **dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys(("+", "-"), 6),
    **dict.fromkeys(("*", "/"), 7),
    **dict.fromkeys(("%in%", "%%", "%/%"), 8),
    ":": 9,
    "^": 11,
}
_PREFIX = {"~": 1, "!": 4, "-": 10, "+": 10}
_ADVICE = {
    "=": "Write == to compare.",
    "and": "Write & for and.",
    "or": "Write | for or.",
    "in": "Write %in% c(...) to test membership.",
}


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


@lru_cache(maxsize=512)
def parse(text: str) -> Node:
    """Parse an expression or a whole formula.

    >>> print(parse("n~s(lon,lat,k=60)+I(depth^.5)"))
    n ~ s(lon, lat, k = 60) + I(depth^0.5)
    """
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"An expression of {len(text):,} characters is past the limit of {MAX_LENGTH:,}. Shorten it."
        )
    parser = _Parser(text)
    tree = parser.expression(0, depth=0)
    parser.expect("")
    # A long chain such as a + b + c + ... deepens the tree without nesting the parser.
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in children(node)]
        if not level:
            return tree
    raise parser.too_deep()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = self._tokenise()
        self.at = 0

    def _tokenise(self) -> list[_Token]:
        tokens, position = [], 0
        while position < len(self.text):
            if self.text[position].isspace():
                position += 1
                continue
            if self.text[position] == "#":  # a comment, to the end of its line
                position += len(self.text[position:].splitlines()[0])
                continue
            found = _TOKEN.match(self.text, position)
            if found is None:
                raise self.unexpected(_Token("other", self.text[position], position))
            kind = str(found.lastgroup)
            text = _SYNONYMS.get(found[kind], found[kind]) if kind == "operator" else found[kind]
            tokens.append(_Token(kind, text, position))
            position = found.end()
        return [*tokens, _Token("operator", "", position)]

    def unexpected(self, token: _Token, advice: str = "") -> InputError:
        if not token.text:
            return InputError(
                f'The expression "{self.text}" ends too soon. Check its brackets and operators.'
            )
        advice = advice or _ADVICE.get(
            token.text,
            "Expressions are written as in R, and Python is never run. "
            "Put a column name with spaces or symbols in `backticks`.",
        )
        return InputError(
            f'The expression "{self.text}" has an unexpected "{token.text}" '
            f"at character {token.position + 1}. {advice}"
        )

    def too_deep(self) -> InputError:
        return InputError(
            f'The expression "{self.text[:40]}..." is past the limit of {MAX_DEPTH} levels '
            "of brackets and operators. Simplify it."
        )

    def operator(self, ahead: int = 0) -> str | None:
        token = self.tokens[self.at + ahead]
        return token.text if token.kind == "operator" else None

    def expect(self, operator: str) -> None:
        if self.operator() != operator:
            raise self.unexpected(self.tokens[self.at])
        self.at += 1

    def expression(self, floor: int, depth: int) -> Node:
        """Parse for as long as the operators bind more tightly than `floor`."""
        if depth > MAX_DEPTH:
            raise self.too_deep()
        left, previous = self.indexed(self.operand(depth), depth), 0
        while (power := _INFIX.get(operator := self.operator() or "", 0)) > floor:
            if power == previous == _COMPARISON:
                raise self.unexpected(self.tokens[self.at], "Join comparisons with &, as in a < x & x < b.")
            self.at += 1
            right = self.expression(power - (operator == "^"), depth + 1)
            left, previous = Binary(operator, left, right), power
        return left

    def indexed(self, node: Node, depth: int) -> Node:
        """The node with any of R's x[i], x[[i]] and x$name that follow it."""
        while (bracket := self.operator()) in ("[", "$"):
            self.at += 1
            if bracket == "$":
                if (token := self.tokens[self.at]).kind not in ("name", "quoted"):
                    raise self.unexpected(token)
                self.at += 1
                node = Call("[[", (node, Text(token.text)))
                continue
            double = self.operator() == "["
            self.at += double
            node = Call("[[" if double else "[", (node, self.expression(0, depth + 1)))
            for _ in range(1 + double):
                self.expect("]")
        return node

    def operand(self, depth: int) -> Node:
        token = self.tokens[self.at]
        self.at += 1
        match token.kind:
            case "number":
                return Number(float(token.text.removesuffix("L")))
            case "text":
                return Text(token.text[1:-1])
            case "name" if self.operator() == "(":
                return self.call(token.text, depth)
            case "name" if token.text in CONSTANTS:
                return Number(CONSTANTS[token.text])
            case "name" | "quoted":
                return Name(token.text)
        if token.text in _PREFIX:
            return Unary(token.text, self.expression(_PREFIX[token.text], depth + 1))
        if token.text != "(":
            raise self.unexpected(token)
        inside = self.expression(0, depth + 1)
        self.expect(")")
        return Call("(", (inside,))

    def call(self, function: str, depth: int) -> Call:
        arguments: list[Node] = []
        keywords: dict[str, Node] = {}
        self.expect("(")
        while self.operator() != ")":
            if arguments or keywords:
                self.expect(",")
            token = self.tokens[self.at]
            if token.kind in ("name", "quoted") and self.operator(ahead=1) == "=":
                if token.text in keywords:
                    raise self.unexpected(token, "Give each argument once.")
                self.at += 2
                keywords[token.text] = self.expression(0, depth + 1)
            else:
                arguments.append(self.expression(0, depth + 1))
        self.at += 1
        return Call(function, tuple(arguments), tuple(keywords.items()))

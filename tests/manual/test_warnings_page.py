"""The table of codes, the manual's page of warnings and the source name the same codes."""

import ast
import re
from pathlib import Path

from depmgam.finding_codes import GRAVE, SUBJECTS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
ENTRIES = re.findall(r"^\| `([a-z-]+)` \| (.+) \| (.+) \|$", PAGE, re.MULTILINE)
# The functions that take a code, and its place among their arguments.
PLACES = {"warn": 0, "finding_of": 0, "Finding": 0, "problem_of": 0, "report": 0, "remark": 0}
PLACES |= {"_report": 1, "Problem": 6}


def literals(node):
    """The texts that an argument can be, through any `if` and `or`."""
    match node:
        case ast.Constant(str() as text):
            return {text}
        case ast.IfExp(_, first, second):
            return literals(first) | literals(second)
        case ast.BoolOp(_, values):
            return set().union(*map(literals, values))
    return set()


def codes_in_source():
    codes = set()
    for path in (*ROOT.glob("depmgam/**/*.py"), *ROOT.glob("geofun/**/*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call):
                name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
                given = call.args[PLACES[name] :][:1] if name in PLACES else []
                given += [each.value for each in call.keywords if each.arg == "code"]
                codes.update(*map(literals, given))
    return codes - {"error", "set aside", ""}


def test_the_page_has_one_entry_for_each_code():
    assert sorted(code for code, _, _ in ENTRIES) == sorted(SUBJECTS)


def test_the_page_marks_the_grave_codes():
    assert {code for code, meaning, _ in ENTRIES if meaning.startswith("**Grave.**")} == GRAVE


def test_the_source_raises_the_codes_of_the_table_and_no_others():
    assert codes_in_source() == set(SUBJECTS)

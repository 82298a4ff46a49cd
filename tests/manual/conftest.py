import ast
import re
from importlib import import_module
from urllib.parse import unquote

import pytest

FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="session")
def private_names():
    """Finds what a piece of code takes from depmgam or geofun that no `__all__` offers."""

    def find(code):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Attribute) and re.match(r"_[^_]", node.attr):
                yield node.attr
            elif isinstance(node, ast.ImportFrom) and re.match(r"(depmgam|geofun)\b", node.module):
                offered = getattr(import_module(node.module), "__all__", ())
                for name in (alias.name for alias in node.names):
                    if name not in offered and not (node.module == "depmgam" and is_package(name)):
                        yield f"{node.module}.{name}"

    def is_package(name):
        return hasattr(import_module(f"depmgam.{name}"), "__all__")

    return lambda code: list(find(code))


@pytest.fixture(scope="session")
def broken_links():
    """Finds the relative links in a file's Markdown whose file or heading is not there."""

    def anchors(path):
        headings = re.findall(r"^#+ (.+)", FENCED.sub("", path.read_text(encoding="utf-8")), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    def resolves(link, source):
        name, _, anchor = unquote(link).partition("#")
        target = source.parent / name if name else source
        return target.exists() and (not anchor or anchor in anchors(target))

    def find(text, source):
        pairs = re.findall(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"', FENCED.sub("", text))
        links = [markdown or html for markdown, html in pairs]
        return [link for link in links if not re.match(r"\w+:", link) and not resolves(link, source)]

    return find

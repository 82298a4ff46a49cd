"""The manual's examples run, its settings and commands exist, and its links lead somewhere."""

import re
import textwrap
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer
from pydantic import ValidationError

from depmgam.cli import app
from depmgam.simulate import write_example
from depmgam.survey import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    """Each block, after enough blank lines for an error to give its line in the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^ *```{language}\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL)
    return ["\n" * text.count("\n", 0, block.start(1)) + textwrap.dedent(block[1]) for block in found]


def each_page(language=None):
    pages = [page for page in PAGES if language is None or blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def merged(base, changes):
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {name: merged(base.get(name), value) for name, value in changes.items()}


@each_page("python")
@pytest.mark.slow
def test_the_examples_of_a_page_run_in_order_on_public_names(page, private_names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example("example")
    namespace = {"__name__": "__main__"}
    try:
        for block in blocks(page, "python"):
            exec(compile(block, str(page), "exec"), namespace)
            assert private_names(block) == []
    finally:
        plt.close("all")


@each_page("toml")
def test_the_settings_on_a_page_are_valid(page):
    example = tomllib.loads((ROOT / "data" / "example" / "survey.toml").read_text(encoding="utf-8"))
    for block in blocks(page, "toml"):
        shown = tomllib.loads(block)
        try:
            settings = Settings.model_validate(merged(example, shown))
        except ValidationError:  # such as a curve, which takes the place of the example's incubation
            settings = Settings.model_validate(example | shown)
        assert settings.model_fields_set >= shown.keys()
        settings.covariate_names()  # parses every formula


@each_page()
def test_the_commands_on_a_page_exist_with_their_flags(page):
    commands = typer.main.get_command(app).commands
    typed = r"(?:^|`|bin/|Scripts\\)depmgam ([a-z]+)\b([^`#\n]*)"
    text = page.read_text(encoding="utf-8")
    code = [*re.findall(r"`[^`\n]+`", text), *blocks(page, r"\w*")]
    for name, rest in re.findall(typed, "\n".join(code), re.MULTILINE):
        assert name in commands
        flags = {flag for each in commands[name].params for flag in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}


@each_page()
def test_the_links_on_a_page_resolve(page, broken_links):
    assert broken_links(page.read_text(encoding="utf-8"), page) == []


def test_the_checks_notice_a_broken_link_and_a_private_name(broken_links, private_names):
    text = "[a](geometry.md#limits) [b](geometry.md#limit) ![c](none.png) [d](https://example.org)"
    assert broken_links(text, ROOT / "docs" / "settings.md") == ["geometry.md#limit", "none.png"]
    code = "from depmgam import report, gam\nfrom depmgam.biomass.grid import spatial_biomass\nfit._model"
    assert private_names(code) == ["depmgam.biomass.grid.spatial_biomass", "_model"]

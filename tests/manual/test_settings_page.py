import runpy
import tomllib
from pathlib import Path

import pytest

from depmgam.survey import Settings

WRITER = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "write_settings.py"))


def test_the_page_is_what_the_models_say():
    current = WRITER["PAGE"].read_text(encoding="utf-8") == WRITER["page"]()
    assert current, "Run  python docs/write_settings.py"


def test_the_page_has_a_row_for_every_setting():
    schema, page = Settings.model_json_schema(), WRITER["page"]()
    for section in (schema, *schema["$defs"].values()):
        for name, setting in section["properties"].items():
            assert f"| `{name}` |" in page
            assert " ".join(setting.get("description", "").split()) in page.replace(r"\|", "|")


@pytest.mark.parametrize(("section", "short", "full"), WRITER["SHORTHANDS"])
def test_a_shorthand_means_what_the_page_says(section, short, full):
    base = {"eggs": {}, "ageing": {"incubation": "other.csv"}}
    first, second = (Settings.model_validate(base | {section: tomllib.loads(text)}) for text in (short, full))
    assert first.model_dump() == second.model_dump()

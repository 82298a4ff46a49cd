from pathlib import Path

import pytest

TESTS = Path(__file__).parent


def test_every_layer_has_a_quick_test(request):
    config = request.config
    chosen = config.option.keyword or config.option.ignore or config.getoption("lf", False)
    if chosen or config.args_source != pytest.Config.ArgsSource.TESTPATHS:
        pytest.skip("only some of the tests were collected")
    layers = {path.relative_to(TESTS).parts[0] for path in TESTS.glob("*/**/test_*.py")}
    quick = {item.path for item in request.session.items if item.get_closest_marker("quick")}
    missed = [name for name in layers if not any(path.is_relative_to(TESTS / name) for path in quick)]
    assert missed == [], "Mark a short test in each of these folders with @pytest.mark.quick."

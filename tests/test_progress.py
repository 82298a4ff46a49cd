import io
import sys

import numpy as np
import pytest

import depmgam
from depmgam import progress

X = np.linspace(0, 6, 300)
COUNTS = {"x": X, "n": np.random.default_rng(1).poisson(np.exp(2 + np.sin(X)))}


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, fit, stream, quiet_seconds=0):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", quiet_seconds)
    fit("n ~ s(x)", COUNTS, family="poisson")
    return stream.getvalue()


@pytest.mark.parametrize("fit", [depmgam.gam, depmgam.bam])
def test_a_long_fit_counts_its_steps_in_a_terminal_and_then_wipes_the_line(monkeypatch, fit):
    _, first, *_, blank, last = shown(monkeypatch, fit, Terminal()).split("\r")
    assert first.startswith("Fitting: step 1, ")
    assert (blank.strip(), last) == ("", "")
    assert len(blank) >= len(first)


def test_a_short_fit_shows_nothing_and_nor_does_any_in_a_log(monkeypatch):
    assert shown(monkeypatch, depmgam.gam, Terminal(), quiet_seconds=3600) == ""
    assert shown(monkeypatch, depmgam.gam, io.StringIO()) == ""


def test_a_task_without_progress_silences_the_fits_within_it(monkeypatch):
    with progress.long_task("A run", show=False):
        assert shown(monkeypatch, depmgam.gam, Terminal()) == ""

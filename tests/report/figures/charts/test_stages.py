from dataclasses import replace

import pandas as pd
import pytest

from depmgam.report import plot_fish_sizes, plot_stages_by_hour
from depmgam.report.figures.charts.eggs import stage_shares


def test_the_first_stage_is_commonest_just_after_the_simulated_spawning_at_dusk(result):
    without = replace(result, tables={"tows": result.tables["tows"]})
    for shares in (stage_shares(result), stage_shares(without)):
        assert shares.groupby("hour")["observed"].sum().to_numpy() == pytest.approx(1)
        assert 19 <= shares.query("stage == 1").set_index("hour")["observed"].idxmax() <= 24


def test_each_stage_has_a_row_on_one_scale(result, ax, drawn):
    table = pd.DataFrame(
        {"stage": [1, 2, 1, 2], "hour": [3, 3, 9, 9], "observed": [8, 2, 1, 1], "expected": [6, 4, 2, 8]}
    )
    plot_stages_by_hour(replace(result, tables={"stages_by_hour": table}), ax=ax)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([1, 0.25, 0.625, 0.625])
    first, second = (line.get_ydata()[:2] for line in drawn(ax, "expected"))
    assert [*first, *second] == pytest.approx([0.75, 0.25, 1.5, 2])
    assert "80%" in ax.get_ylabel()


@pytest.mark.parametrize("quantity", ["length", "weight"])
def test_every_fish_measured_is_in_the_histogram(result, ax, quantity):
    plot_fish_sizes(result, quantity, ax=ax)
    assert sum(each.get_data().values.sum() for each in ax.patches) == result.tables["fish"][quantity].count()

import pytest
from matplotlib.figure import Figure

from depmgam.report import plot_by_weight


@pytest.mark.parametrize(
    "adults",
    [
        {"fecundity": "power"},
        {"fecundity": {"slope": 100, "exponent": 1.35, "cv": 0.1}, "weight_bins": [35, 45, 55]},
        {"F": {"value": 17_000, "cv": 0.1}, "weight_bins": 5},
    ],
)
def test_the_bins_add_up_to_each_methods_stock(run_small, pick, adults):
    result = run_small(adults=adults | {"S": 0.1})  # so that F is a mean over females, not over spawners
    assert not any("fecundity" in warning or "weight" in warning for warning in result.warnings)
    for method, table in result.tables["biomass_by_weight"].groupby("method"):
        ssb, W, R = (pick(result, name, method=method) for name in ("ssb", "W", "R"))
        bins, total = table[:-1], table.iloc[-1]
        assert (bins["biomass"].sum(), total["weight"]) == pytest.approx((ssb, W))
        assert bins["females"].sum() == pytest.approx(ssb * 1e6 * R / W)
        assert total["batch_fecundity"] == pytest.approx(pick(result, "F", method=method), rel=0.01)
        assert total["se_biomass"] == pytest.approx(pick(result, "ssb", "se", method=method), nan_ok=True)
        assert bins["se_biomass"].notna().all() == (method == "traditional")


def test_a_power_law_near_the_true_line_gives_the_same_ssb_with_its_interval(run_small, pick):
    line, power = run_small(), run_small(replicates=4, adults={"fecundity": "power"})
    assert "biomass_by_weight" not in line.tables
    assert pick(power, "ssb") == pytest.approx(pick(line, "ssb"), rel=0.02)
    assert (power.tables["biomass_by_weight"].query("females > 0")["se_females"] > 0).all()
    ax = Figure().add_subplot()
    assert plot_by_weight(power, ax=ax) is ax
    assert ax.has_data()

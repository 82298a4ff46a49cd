import numpy as np
import pandas as pd
import pytest
import shapely

from depmgam import DepmWarning, InputError, gam, load_fit

FORMULA = 'z ~ s(x, y, bs="so", k=20, xt=list(bnd=sea))'
# Two gulfs on each side of a spit that is far thinner than the mesh.
GULFS = shapely.box(0, 0, 100, 100).difference(shapely.box(49.9, 20, 50.1, 101))
ISLAND = shapely.box(15, 40, 25, 50)


def survey(sea, surface, rows=400, noise=0.1):
    generator = np.random.default_rng(1)
    x, y = generator.uniform(sea.bounds[:2], sea.bounds[2:], (rows, 2)).T
    data = pd.DataFrame({"x": x, "y": y, "z": surface(x, y) + generator.normal(0, noise, rows)})
    return data[shapely.contains_xy(sea, x, y)]


def rich_in_the_west(x, y):
    return np.sign(50 - x) * np.maximum(y - 20, 0) / 40


@pytest.fixture(scope="module")
def tows():
    return survey(GULFS.difference(ISLAND), rich_in_the_west)


@pytest.fixture(scope="module")
def fit(tows):
    return gam(FORMULA, tows, method="REML", env={"sea": GULFS.difference(ISLAND)})


def test_a_rich_gulf_does_not_leak_across_a_thin_spit(fit, tows):
    shores = {"x": [49.8, 50.2], "y": [80.0, 80.0]}
    np.testing.assert_allclose(fit.predict(shores), [1.5, -1.5], atol=0.15)
    assert np.abs(gam("z ~ s(x, y, k=60)", tows).predict(shores)).max() < 0.5


def test_a_film_without_knots_is_the_harmonic_function_of_its_boundary():
    disc = shapely.Point(0, 0).buffer(1, 64)
    data = survey(disc, lambda x, y: x * x - y * y, noise=0)
    film = gam('z ~ s(x, y, bs="sf", k=25, fx=TRUE, xt=list(bnd=sea))', data, env={"sea": disc})
    np.testing.assert_allclose(film.fitted, data["z"], atol=2e-3)


def test_a_knot_at_the_centre_of_a_disc_gives_the_biharmonic_greens_function():
    def green(x, y):
        square = x * x + y * y
        return 1 - square + square * np.log(square) / 2

    disc = shapely.Point(0, 0).buffer(1, 64)
    data = survey(disc, green, noise=0)
    formula = 'z ~ 0 + s(x, y, bs="sw", fx=TRUE, xt=list(bnd=sea))'
    wiggle = gam(formula, data, env={"sea": disc}, knots={"x": [0], "y": [0]})
    np.testing.assert_allclose(wiggle.fitted, data["z"], atol=5e-3)


def test_a_polygon_and_its_loops_give_one_fit_in_any_units(fit, tows):
    sea = GULFS.difference(ISLAND)
    loops = [np.array(ring.coords) * 1000 + 4e6 for ring in (sea.exterior, *sea.interiors)]
    in_metres = tows.assign(x=tows["x"] * 1000 + 4e6, y=tows["y"] * 1000 + 4e6)
    env = {"sea": [{"x": loop[:, 0], "y": loop[:, 1]} for loop in loops]}
    np.testing.assert_allclose(gam(FORMULA, in_metres, method="REML", env=env).fitted, fit.fitted, atol=0.02)


def test_an_island_with_k_0_is_a_barrier_with_no_coefficients():
    sea = shapely.box(0, 0, 100, 100).difference(shapely.box(49, 10, 51, 90))
    data = survey(sea, lambda x, y: np.sign(50 - x) * np.maximum(40 - np.abs(y - 50), 0) / 40)
    formula = 'z ~ s(x, y, bs="so", k=sizes, xt=list(bnd=sea, n.knots=40))'
    fit = gam(formula, data, method="REML", env={"sea": sea, "sizes": [10, 0]})
    assert (len(fit.coefficients), len(fit.sp)) == (9 + 40, 2)
    np.testing.assert_allclose(fit.predict({"x": [48, 52], "y": [50, 50]}), [0.9, -0.9], atol=0.15)


def test_separate_seas_have_their_own_levels_and_an_empty_one_is_named():
    seas = shapely.MultiPolygon([shapely.box(0, 0, 49, 100), shapely.box(51, 0, 100, 100)])
    data = survey(seas, lambda x, y: 3.0 * (x > 50))
    fit = gam(FORMULA, data, method="REML", env={"sea": seas})
    np.testing.assert_allclose(fit.predict({"x": [48, 52], "y": [50, 50]}), [0, 3], atol=0.1)
    with pytest.warns(DepmWarning, match=r"around \(75.5, 50\) holds no data"):
        gam(FORMULA, data[data["x"] < 50], env={"sea": seas})


def test_a_datum_a_knot_or_a_cell_on_land_is_named(fit, tows):
    env = {"sea": GULFS.difference(ISLAND)}
    stray = pd.concat([tows, pd.DataFrame({"x": [20.0], "y": [45.0], "z": [0.0]}, ["A7"])])
    with pytest.raises(InputError, match=r"outside the boundary of s\(x,y\) in row A7.*\(20, 45\)"):
        gam(FORMULA, stray, env=env)
    with pytest.raises(InputError, match=r"knot 2 at \(20, 45\)"):
        gam(FORMULA, tows, env=env, knots={"x": [70, 20], "y": [50, 45]})
    with pytest.raises(InputError, match="row 1"):
        fit.total({"x": [70, 120], "y": [50, 50]})
    assert np.isfinite(fit.predict({"x": [0, 100, 100.01], "y": [0, 50, 50]})).all()


@pytest.mark.parametrize(
    ("sea", "message"),
    [
        ("coast.shp", "must be a shapely polygon"),
        ([{"x": [0, 100, 0, 100], "y": [0, 100, 100, 0]}], "crosses itself"),
        ([{"x": [0, 50, 100], "y": [0, 50, 100]}], "encloses nothing"),
        ([GULFS, shapely.box(90, 90, 110, 110)], "loops 1 and 2 of the boundary cross"),
        ([{"x": [0, 100, 0], "y": [0, 0, 100], "f": [0, 0, 0]}], "known values"),
        (shapely.box(200, 200, 300, 300), "units and order"),
    ],
)
def test_a_boundary_that_cannot_serve_is_refused(sea, message, tows):
    with pytest.raises(InputError, match=message):
        gam(FORMULA, tows, env={"sea": sea})


def test_its_effect_is_blank_on_land(fit):
    table = fit.effect("s(x,y)").reset_index()
    on_island = shapely.contains_xy(ISLAND.buffer(-0.2), table["x"], table["y"])
    at_sea = shapely.contains_xy(GULFS.difference(ISLAND), table["x"], table["y"])
    assert table["fit"][on_island].isna().all() and table["se"][at_sea].notna().all()


def test_it_saves_checks_and_refits_without_its_environment(fit, tows, tmp_path):
    fit.save(tmp_path / "soap.gam")
    loaded = load_fit(tmp_path / "soap.gam")
    np.testing.assert_allclose(loaded.predict(tows), fit.fitted, atol=1e-9)
    assert loaded.check().ok
    np.testing.assert_allclose(loaded.refit(response=tows["z"] + 1).fitted, fit.fitted + 1, atol=5e-3)

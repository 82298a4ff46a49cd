import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import integrate, special

from depmgam import DepmWarning, InputError, gam
from depmgam.smoothing.bases.sphere import sphere_kernel

ROW = {"a": ["b"], "b": ["a", "c"], "c": ["b", "d"], "d": ["c"]}
BOXES = dict(zip(ROW, shapely.box(np.arange(4), 0, np.arange(1, 5), 1), strict=True))
LAPLACIAN = np.diff(np.eye(4), axis=0).T @ np.diff(np.eye(4), axis=0)
HAULS = pd.DataFrame({"area": list("abd") * 4, "y": [1.0, 3, 8, 2, 2, 9, 0, 4, 7, 1, 3, 10]})


def field(option, given, data=HAULS):
    return gam(f'y ~ s(area, bs="mrf", xt=list({option}=given))', data, method="REML", env={"given": given})


def test_an_area_without_data_takes_the_mean_of_its_neighbours():
    _, b, c, d = field("nb", ROW).predict({"area": list("abcd")})
    assert c == pytest.approx((b + d) / 2)


@pytest.mark.parametrize(
    ("option", "given"),
    [
        ("nb", {"d": [2], "c": [1, 3], "b": [2, 4], "a": 3}),
        ("polys", BOXES),
        ("polys", {name: np.array(box.exterior.coords) for name, box in BOXES.items()}),
        ("polys", geopandas.GeoDataFrame({"area": list(BOXES)}, geometry=list(BOXES.values()))[::-1]),
        ("polys", geopandas.GeoSeries(BOXES)),
        ("penalty", pd.DataFrame(LAPLACIAN, list(ROW), list(ROW))[::-1]),
    ],
)
def test_every_way_to_give_the_neighbours_gives_one_fit(option, given):
    np.testing.assert_allclose(field(option, given).fitted, field("nb", ROW).fitted, rtol=1e-5)


def test_areas_may_be_numbers_and_have_a_random_effect_too():
    codes = dict(zip("abcd", (3, 1, 4, 2), strict=True))
    numbered = {codes[area]: [codes[each] for each in others] for area, others in ROW.items()}
    fit = field("nb", numbered, HAULS.assign(area=HAULS["area"].map(codes)))
    np.testing.assert_allclose(fit.fitted, field("nb", ROW).fitted, rtol=1e-5)
    both = gam('y ~ s(area, bs="mrf", xt=list(nb=nb)) + s(area, bs="re")', HAULS, env={"nb": ROW})
    assert both.terms == ("s(area)", "s(area;re)")


def test_an_island_without_data_is_not_estimated():
    with pytest.warns(DepmWarning, match="where area is e"):
        assert field("nb", {**ROW, "e": []}).total({"area": ["e"]})["estimate"].isna().all()


@pytest.mark.parametrize(
    ("option", "given", "message"),
    [
        ("nb", {**ROW, "d": []}, '"c" has "d" as a neighbour, but not the other way round'),
        ("nb", {**ROW, "d": ["c", "e"]}, '"e", which is not among the areas'),
        ("nb", {"a": ["b"], "b": ["a"]}, 'lie in "d"'),
        ("nb", {"a": [1], "b": [0, 2], "c": [1, 3], "d": [2]}, "from 1"),
        ("nb", [1, 2], "needs its areas' neighbours"),
        ("polys", geopandas.GeoDataFrame(geometry=list(BOXES.values())), 'in a column "area"'),
        ("polys", {name: box.buffer(-0.1) for name, box in BOXES.items()}, "no area has a neighbour"),
        ("penalty", pd.DataFrame(-LAPLACIAN, list(ROW), list(ROW)), "positive semi-definite"),
    ],
)
def test_neighbours_that_make_no_sense_are_refused(option, given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        field(option, given)


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("angle", [0.1, 1.0, 3.0])
def test_the_kernels_of_the_sphere_are_their_series_and_integrals(order, angle):
    z, degrees = np.cos(angle), np.arange(1, 3000)
    if order:
        q = integrate.quad(lambda h: (1 - h) ** order / np.sqrt(1 - 2 * h * z + h * h), 0, 1)[0]
        expected = (q - 1 / (order + 1)) / (2 * np.pi * special.factorial(order))
    else:
        expected = np.sum(
            (2 * degrees + 1) / (degrees * (degrees + 1.0)) ** 2 * special.eval_legendre(degrees, z)
        ) / (4 * np.pi)
    found = sphere_kernel(np.array([[1.0, 0, 0]]), np.array([[z, np.sin(angle), 0]]), order)
    assert found.item() == pytest.approx(expected, rel=1e-5)


def test_a_spline_on_the_sphere_has_no_seam_and_wants_latitude_first(simulated):
    data = simulated.assign(lat=60 * simulated["a"], lon=150 + 60 * simulated["c"])
    east, west = (
        gam("normal ~ s(lat, lon, bs='sos', k=20)", each)
        for each in (data, data.eval("lon = (lon + 180) % 360 - 180"))
    )
    np.testing.assert_allclose(east.fitted, west.fitted, atol=1e-4)
    with pytest.raises(InputError, match="latitude first"):
        gam("normal ~ s(lon, lat, bs='sos')", data)
    with pytest.warns(DepmWarning, match="latitude first"):
        gam("normal ~ s(lon, lat, bs='sos', k=9)", data.eval("lon = lon - 150"))

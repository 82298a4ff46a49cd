"""Use each extra once, and load the run back. `.ci/lowest` runs this beside the example's results."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from distributed import Client, LocalCluster

import depmgam
import geofun

stored = depmgam.load_run("results")

grid = {
    "width": 2,
    "height": 2,
    "count": 1,
    "crs": "EPSG:4326",
    "transform": rasterio.Affine(1, 0, 0, 0, -1, 2),
}
with rasterio.open("depth.tif", "w", driver="GTiff", dtype="float64", **grid) as raster:
    raster.write(np.full((1, 2, 2), 7.0))
np.testing.assert_allclose(geofun.sample_raster("depth.tif", [1.0], [1.0]), 7)

Path("cut.tif").write_bytes(Path("depth.tif").read_bytes()[:-20])
try:
    geofun.sample_raster("cut.tif", [1.0], [1.0])
except geofun.GeometryError:
    pass
else:
    raise SystemExit("A raster that was cut short was read.")

tows = pd.read_csv("survey/stations.csv")
np.testing.assert_allclose(
    depmgam.gam("temp ~ s(lat)", tows, engine="pygam").predict(tows), tows["temp"], atol=2
)

local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster):
    again = depmgam.run("survey/survey.toml", replicates=20)
np.testing.assert_allclose(again.estimates["upper"], stored.estimates["upper"], rtol=1e-5)
print("The example runs on the lowest versions.")

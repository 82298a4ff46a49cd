"""The bases, by their names in bs=. A new one is a `BasisType` in a file of its own, and is listed here."""

from depmgam.smoothing.bases.factor_smooth import FactorSmooth
from depmgam.smoothing.bases.isotropic import DuchonSpline, GaussianProcess, ThinPlateSpline
from depmgam.smoothing.bases.markov_field import MarkovRandomField
from depmgam.smoothing.bases.random_effect import RandomEffect
from depmgam.smoothing.bases.setup import BasisType
from depmgam.smoothing.bases.soap_film import SoapFilmSmooth
from depmgam.smoothing.bases.sphere import SphericalSpline
from depmgam.smoothing.bases.splines import CubicRegressionSpline, PSpline

_TYPES: tuple[type[BasisType], ...] = (
    ThinPlateSpline,
    DuchonSpline,
    GaussianProcess,
    SphericalSpline,
    CubicRegressionSpline,
    PSpline,
    SoapFilmSmooth,
    MarkovRandomField,
    RandomEffect,
)
BASES = {name: kind(name) for kind in _TYPES for name in kind.names}
BASES["fs"] = FactorSmooth("fs", BASES["tp"], tuple(BASES.values()))
RECORDS = tuple(record for kind in _TYPES for record in kind.records)

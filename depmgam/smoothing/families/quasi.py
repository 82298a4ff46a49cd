"""R's quasi(): the loss of the family that has the chosen variance, with a free scale and no likelihood."""

from abc import ABC
from collections.abc import Mapping
from typing import Any

from depmgam.errors import InputError
from depmgam.smoothing.families.base import Family
from depmgam.smoothing.families.exponential import Binomial, Gamma, Gaussian, Poisson
from depmgam.smoothing.families.inverse_gaussian import InverseGaussian
from depmgam.smoothing.families.links import PROPORTION_LINKS, Link

_KINDS: tuple[type[Family], ...] = (Gaussian, Binomial, Poisson, Gamma, InverseGaussian)
_BY_VARIANCE = {kind.variance_name: kind for kind in _KINDS}


class Quasi(Family, ABC):
    calls = ("quasi(link, variance)",)
    links = (*Gaussian.links, *PROPORTION_LINKS)

    @classmethod
    def from_call(cls, name: str, link: Link, arguments: Mapping[str, Any]) -> Family:
        variance = str(arguments.get("variance", "constant")).replace(" ", "")
        if variance not in _BY_VARIANCE:
            raise InputError(
                f'quasi() has no variance "{variance}". Its variances are {", ".join(_BY_VARIANCE)}. '
                'For a power between 1 and 2, use "Tweedie(p=1.5)".'
            )
        return _BY_VARIANCE[variance](name, link)

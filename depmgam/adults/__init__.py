"""Adults."""

from depmgam.adults.means import HaulMeans, haul_mean, haul_means

__all__ = [
    "HaulMeans",
    "haul_mean",
    "haul_means",
]

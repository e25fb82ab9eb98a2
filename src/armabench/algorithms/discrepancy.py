"""How far apart two computations of one predictor are. Where their rounding errors differ, that shows its error."""

import numpy as np

from .._checks import Array


def discrepancy(first: tuple[Array, Array], second: tuple[Array, Array], scales: Array) -> float:
    """Each is (phi, V), for series whose innovations have about these standard deviations. NaN if either holds one."""
    (phi, covariance), (phi_again, covariance_again) = first, second
    with np.errstate(all="ignore"):
        units = scales / scales[:, None]
        size_of_phi = max(1.0, np.abs(phi * units).max())
        in_phi = np.abs((phi_again - phi) * units).max() / size_of_phi
        deviations = np.sqrt(covariance.diagonal().real)
        in_covariance = np.abs((covariance_again - covariance) / deviations / deviations[:, None]).max()
        return in_phi + in_covariance

"""The mean and the variance of a profile."""

from typing import Any

import numpy as np

from qcwalk.support.arrays import Numbers, Reals

_NEVER = 1e-18  # Below this, a sum of squared amplitudes is mostly rounding.


def moments(positions: Numbers, probabilities: Reals) -> tuple[Any, Any]:
    """The mean and the variance of each row, divided by its sum. NaN for a row with nothing."""
    totals = probabilities.sum(axis=-1, keepdims=True)
    shares = probabilities / np.where(totals > _NEVER, totals, np.nan)
    middle = positions[len(positions) // 2]  # A far packet must not lose digits to its offset.
    drift = shares @ (positions - middle)
    return middle + drift, (shares * (positions - middle - drift[..., None]) ** 2).sum(axis=-1)

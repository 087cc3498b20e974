"""Overlaps of two states in one frame, with exact zeros, and warnings where rounding has won."""

import math
import sys

import numpy as np

from qcwalk.gaussian.overlap import Overlap, log_overlap
from qcwalk.gaussian.state import FramedState
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import warn_accuracy

ZERO = Overlap(-math.inf, 0.0)


def overlap_of(first: FramedState, second: FramedState) -> Overlap:
    """|⟨first|second⟩|². It is exactly zero if they differ in parity or in a conserved number."""
    overlap = log_overlap(first.covariance, second.covariance, max(first.noise, second.noise))
    if overlap.spoiled:
        for one, other in zip(first.conserved(), second.conserved(), strict=True):
            if None not in (one, other) and one != other:
                return ZERO
    return overlap


def product_overlap(first: Reals, second: Reals) -> Overlap:
    """The same for two product states, from their Bloch vectors."""
    with np.errstate(divide="ignore"):
        return Overlap(
            min(0.0, 2 * float(np.log(np.linalg.norm(first + second, axis=1) / 2).sum())), 0.0
        )


def doubt(overlap: Overlap, log: bool = False, amplitude: bool = False) -> str | None:
    """Why an overlap, its logarithm or its square root is not right to six digits, if it is not."""
    size = overlap.log / (2 if amplitude else 1)
    if not overlap.spoiled:
        if log or not -math.inf < size < math.log(sys.float_info.min):
            return None
        remedy = "" if amplitude else ". Use log=True"
        return f"underflows double precision: its size is 10^{size / math.log(10):.4f}{remedy}"
    if overlap.error < 0.1:
        return f"is so small that rounding leaves a relative error of about {overlap.error:.0e}"
    found = f"10^{size / math.log(10):.0f}" if size > -math.inf else "0"
    return f"is lost in rounding: its size comes out as {found}, but it may be far smaller, or zero"


def checked_value(name: str, overlap: Overlap, log: bool) -> float:
    """An overlap or its natural logarithm, with a warning if it is in doubt."""
    if fault := doubt(overlap, log):
        warn_accuracy(f"The {name} {fault}.")
    return overlap.log if log else math.exp(overlap.log)

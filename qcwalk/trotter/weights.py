"""A product formula that is given by its weights."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from qcwalk.support.arrays import Reals
from qcwalk.support.brief import brief
from qcwalk.support.checks import listed, real_number, shown
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted, parse_number, plain_dashes
from qcwalk.trotter.conditions import measured_order

MAX_WEIGHTS = 2000
_LARGEST_WEIGHT = 1000
# Weights with fewer than three decimals are taken as exact, and with over 12 as doubles.
_COARSEST_UNIT, _FINEST_UNIT = 1e-3, 1e-12
# The mean miss, in units of the last digit, that rounding or cutting off digits can explain.
_EXPLAINED = 0.9
_FULL_PRECISION = 1e-14


def _printed_unit(weights: Reals) -> float:
    """The mean place of the last digit, were all printed to equal decimals or equal figures."""
    printed = [Decimal(f"{each:.14f}").normalize() for each in weights if abs(each) > _FINEST_UNIT]
    figures = max((len(each.as_tuple().digits) for each in printed), default=1)
    last = min((int(each.as_tuple().exponent) for each in printed), default=0)
    places = [max(last, each.adjusted() + 1 - figures) for each in printed] or [0]
    return float(np.sqrt(np.mean(100.0 ** np.array(places)))) if last <= -3 else 0.0


def _uncertainty(weights: Reals) -> float:
    """How far each weight may be from the one that its author had."""
    single = weights.astype(np.float32)
    spacing = float(np.spacing(np.abs(single).max())) if (single == weights).all() else 0.0
    # Papers print the lengths of Strang steps, which are twice the weights.
    printed = max(_printed_unit(weights), _printed_unit(2 * weights) / 2)
    return _EXPLAINED * min(max(printed, spacing, _FINEST_UNIT), _COARSEST_UNIT)


def summing_to_one(weights: Reals) -> tuple[float, ...]:
    """The weights, scaled to sum to 1 to the last bit. A mirror symmetry is kept."""
    scaled = weights / math.fsum(weights)
    if math.fsum(scaled) != 1:
        place = int(np.where(scaled == 0, np.inf, np.abs(scaled)).argmin())
        places = list({place, len(scaled) - 1 - place if (scaled == scaled[::-1]).all() else place})
        scaled[places] -= math.fsum([*scaled, -1]) / len(places)
    return tuple(scaled.tolist())


@lru_cache(maxsize=256)
def _examined(given: tuple[float, ...]) -> tuple[tuple[float, ...], int, tuple[float, ...]]:
    """The weights to apply, their order, and weights that have that order to full precision."""
    weights, total = np.array(given), math.fsum(given)
    uncertainty = _uncertainty(weights)
    if abs(total - 1) > min(len(given) * uncertainty, 0.02):
        halved = " If these are the first half, add their mirror image." * (abs(total - 0.5) < 0.01)
        raise InputError(
            f"The weights of a formula must sum to 1; got {shown(list(given))}, which sum to "
            f"{total:.15g}.{halved}"
        )
    if np.abs(weights - weights[::-1]).max() < _FULL_PRECISION:
        weights = (weights + weights[::-1]) / 2
    order, exact = measured_order(weights, math.sqrt(len(given)) * uncertainty)
    return summing_to_one(weights), order, summing_to_one(exact)


def _numbers(weights: Any) -> tuple[float, ...]:
    if isinstance(weights, str):
        text = plain_dashes(weights).strip().strip("[]()").strip().removesuffix(",")
        weights = re.split(r"\s*,\s*|\s+", text)
    if isinstance(weights, Mapping | set | frozenset | bytes) or not np.iterable(weights):
        raise InputError(f"weights must be a list of numbers; got {shown(weights)}.")
    name = "A weight of a formula"
    numbers = tuple(
        0.0 + (parse_number(name, each) if isinstance(each, str) else real_number(name, each))
        for each in listed("weights", weights, MAX_WEIGHTS)
    )
    if (largest := max(numbers, key=abs)) and abs(largest) > _LARGEST_WEIGHT:
        raise InputError(f"{name} must be within ±{_LARGEST_WEIGHT}; got {largest:g}.")
    return numbers


@dataclass(frozen=True, init=False)
class ProductFormula:
    """A product formula of your own, for any argument `formula`. `order` is then not used.

    A step of length Δt applies the chain's layers in order for w₁Δt, in reverse for w₂Δt, in
    order for w₃Δt, and so on. Strang's formula is [0.5, 0.5].

    Strang steps of lengths s₁, s₂, … have the weights s₁/2, s₁/2, s₂/2, s₂/2, … Two layers that
    take turns for d₁, d₂, d₃, … have w₁ = d₁, w₂ = d₂ − w₁, w₃ = d₃ − w₂, and so on.

    Weights with fewer than three decimals count as exact. With rounded ones, an error, a step count
    or a circuit warns if the rounding moves its error by over 5%. A circuit of over 299 qubits, or
    with unbound parameters, always warns, and so does extrapolation. No bound applies.

    Args:
        weights: The whole list w, of up to 2,000 real numbers. They must sum to 1, as nearly as
            their printed digits allow.

    Attributes:
        given: The weights as they were given. Results and runs store these.
        weights: The weights that are applied: those given, scaled to sum to 1.
        order: The order, up to 12, that the weights have for any non-commuting layers, as
            nearly as their printed digits allow.
        rounding: How far the weights are from having that order exactly, or 0 at full precision.
            Rounding slows the fall of a small error, and an `AccuracyWarning` says where it does.

    Raises:
        InputError: The weights are not finite real numbers, or do not sum to 1.

    Example:
        >>> import qcwalk as qw
        >>> half = [0.675604, 0.675604, -0.851207]
        >>> formula = qw.ProductFormula(half + half[::-1])
        >>> formula.order, f"{formula.rounding:.0e}", formula.refined().rounding
        (4, '2e-06', 0.0)
    """

    given: tuple[float, ...] = field(repr=False)
    weights: tuple[float, ...]
    order: int
    rounding: float

    def __init__(self, weights: Iterable[float] | str) -> None:
        given = _numbers(weights)
        applied, order, exact = _examined(given)
        miss = float(np.abs(np.subtract(applied, exact)).max())
        rounding = miss if miss > _FULL_PRECISION else 0.0
        vars(self).update(given=given, weights=applied, order=order, rounding=rounding)

    def refined(self) -> "ProductFormula":
        """The nearest formula that has this one's `order` to full precision.

        Returns:
            A formula whose `rounding` is 0.

        Example:
            >>> import qcwalk as qw
            >>> half = [0.6756, 0.6756, -0.8512]
            >>> round(qw.ProductFormula(half + half[::-1]).refined().weights[0], 12)
            0.67560359598
        """
        return ProductFormula(_examined(self.given)[2]) if self.rounding else self

    def __repr__(self) -> str:
        return brief(f"ProductFormula({list(self.given)})", f"ProductFormula of {self}")

    def __str__(self) -> str:
        rounded = f", rounded by {self.rounding:.0e}" if self.rounding else ""
        return f"{counted(len(self.weights), 'weight')} of measured order {self.order}{rounded}"

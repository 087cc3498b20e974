"""The published product formulas, and the values that an argument `formula` may take.

The weights start from their printed digits, and are refined to full precision on the order
conditions.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qcwalk.support.checks import listed, shown, split_counts, suggestion, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import plain_dashes
from qcwalk.trotter.conditions import nearest_of_order
from qcwalk.trotter.weights import ProductFormula, summing_to_one

SUZUKI, ALL = "suzuki", "all"
# Suzuki's orders that a search tries, the likeliest first.
ORDERS = (4, 2, 1, 6, 8)

Formula: TypeAlias = str | ProductFormula
AnyFormula: TypeAlias = Formula | Sequence[float]


class Source(NamedTuple):
    """The first `half` of a symmetric formula's weights, from the digits that were printed."""

    half: Sequence[float]
    citation: str


def _of_strang_steps(*lengths: float) -> list[float]:
    """From the lengths w_1 … w_m of Yoshida's S(w_m) … S(w_1) S(w_0) S(w_1) … S(w_m)."""
    return [*(each / 2 for each in lengths[::-1] for _ in range(2)), 0.5 - sum(lengths)]


def _of_two_layers(*durations: float) -> list[float]:
    """From the durations of two layers that take turns, up to the middle one."""
    return list(accumulate(durations, lambda weight, duration: duration - weight))


_SUZUKI = "Suzuki, J. Math. Phys. 32, 400 (1991)"
_YOSHIDA = "Yoshida, Phys. Lett. A 150, 262 (1990)"
_OMELYAN = "Omelyan, Mryglod and Folk"
_BLANES_MOAN = "Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002)"
# fmt: off
SOURCES: dict[str, dict[int, Source]] = {
    "blanes-moan": {
        4: Source(
            (0.079203696431196, 0.130311410182166, 0.222861495867608, -0.366713269047426,
             0.324648188689706, 0.109688477876750),
            _BLANES_MOAN,
        ),
        6: Source(
            (0.050262764400392, 0.098553683500650, 0.314960616927694, -0.447346482695478,
             0.492426372489876, -0.425118767797691, 0.237063913978122, 0.195602488600053,
             0.346358189850727, -0.362762779254345),
            _BLANES_MOAN,
        ),
    },
    "morales": {
        8: Source(
            _of_strang_steps(
                0.59358060400850626, -0.46916012347004197, 0.27435664258984679,
                0.17193879484656773, 0.23439874482541384, -0.48616424480326194,
                0.49617367388114660, -0.32660218948439130, 0.23271679349369858,
                0.09824955741470853,
            ),
            "Morales et al., arXiv:2210.15817, Y8m10",
        ),
    },
    "omelyan": {
        2: Source(
            _of_two_layers(0.1931833275037836, 0.5), f"{_OMELYAN}, Phys. Rev. E 65, 056706 (2002)"
        ),
        4: Source(
            _of_two_layers(
                0.1786178958448091, 0.5 + 0.2123418310626054, -0.06626458266981849,
                -0.2123418310626054,
            ),
            f"{_OMELYAN}, Comput. Phys. Commun. 146, 188 (2002), PEFRL",
        ),
    },
    "yoshida": {
        4: Source(_of_strang_steps(1 / (2 - 2 ** (1 / 3))), _YOSHIDA),
        6: Source(
            _of_strang_steps(-1.17767998417887, 0.235573213359357, 0.784513610477560),
            f"{_YOSHIDA}, solution A",
        ),
        8: Source(
            _of_strang_steps(
                0.102799849391985, -1.96061023297549, 1.93813913762276, -0.158240635368243,
                -1.44485223686048, 0.253693336566229, 0.914844246229740,
            ),
            f"{_YOSHIDA}, solution D",
        ),
    },
}
# fmt: on
NAMES = (SUZUKI, *SOURCES)


class _UnstatedOrder(int):
    """The 2 in a signature, which can be told from a 2 that a caller gave."""


DEFAULT_ORDER: int = _UnstatedOrder(2)


def _suzuki_weights(order: int, duration: float = 1.0) -> tuple[float, ...]:
    if order <= 2:
        return (duration / order,) * order
    outer = 1 / (4 - 4 ** (1 / (order - 1)))
    shares = (outer, outer, 1 - 4 * outer, outer, outer)
    return tuple(each for share in shares for each in _suzuki_weights(order - 2, share * duration))


@cache
def _refined_weights(name: str, order: int) -> tuple[float, ...]:
    half = SOURCES[name][order].half
    exact = nearest_of_order(np.array([*half, *half[::-1]]), order, reach=1e-12)
    assert exact is not None
    return summing_to_one(exact)


def weights_of(formula: Formula, order: int) -> tuple[float, ...]:
    """A formula's weights, to full precision if it is a published one."""
    if isinstance(formula, ProductFormula):
        return formula.weights
    return _suzuki_weights(order) if formula == SUZUKI else _refined_weights(formula, order)


def citation_of(formula: Formula, order: int) -> str:
    """Where a formula was published, or what a user's own is."""
    if isinstance(formula, ProductFormula):
        return str(formula)
    return _SUZUKI if formula == SUZUKI else SOURCES[formula][order].citation


def checked_formula(formula: Any) -> Formula:
    """One of `NAMES`, `ALL`, or a `ProductFormula`, which may come as a list or as its text."""
    if formula is None or isinstance(formula, ProductFormula):
        return formula or SUZUKI
    if isinstance(formula, str):
        name = re.sub(r"[\s_-]+", "-", plain_dashes(formula).strip().lower()) or SUZUKI
        if name in (*NAMES, ALL):
            return name
        if not re.match(r"[\[(\s+.-]*\d", plain_dashes(formula)):
            raise InputError(
                f"formula must be one of {', '.join(NAMES)}, or a list of weights; "
                f"got {shown(formula)}.{suggestion(name, NAMES)}"
            )
    elif not np.iterable(formula):
        raise InputError(f"formula must be a name or a list of weights; got {shown(formula)}.")
    return ProductFormula(formula)


def one_or_more(formulas: Any) -> list[Any]:
    """One formula or several, as a list. A list of numbers is the weights of one."""
    items = listed("formula", formulas)
    numbers = not any(isinstance(each, ProductFormula) or np.iterable(each) for each in items)
    return [items] if numbers and np.iterable(formulas) else items


def checked_order(order: int) -> int:
    """`order`, if Suzuki has a formula of that order."""
    order = whole_number("order", order)
    if order > 1 and order % 2:
        raise InputError(f"order must be 1 or even; got {order}. Use {order - 1} or {order + 1}.")
    return order


def orders_of(formula: Formula, suzukis: Iterable[int] = ORDERS) -> list[int]:
    """The orders that a formula has. Suzuki's have no end, so the caller chooses among them."""
    if isinstance(formula, ProductFormula):
        return [formula.order]
    return list(SOURCES.get(formula, suzukis))


def order_of(formula: Formula, order: int | None) -> int:
    """The order at which one formula runs: by default 2, or the lowest that it has."""
    if formula == ALL:
        raise InputError(
            "The formula all stands for the cheapest one that meets a tolerance. Here, name one "
            f"of {', '.join(NAMES)}. 'qcwalk formulas' compares them."
        )
    if order is None or isinstance(formula, ProductFormula):
        return orders_of(formula, [2])[0]
    order = checked_order(order)
    if order not in (orders := orders_of(formula, [order])):
        raise InputError(
            f"The formula {formula} has no order {order}. "
            f"Give the order {' or '.join(map(str, orders))}."
        )
    return order


def stated_order(formula: Any, order: int) -> int:
    """`order`, or in place of `DEFAULT_ORDER` the lowest of a formula that has no order 2."""
    return orders_of(checked_formula(formula), [2])[0] if order is DEFAULT_ORDER else order


def candidates(formulas: Any, orders: Any = None) -> list[tuple[Formula, int]]:
    """Each formula at each of its orders, or at those among `orders`. `ALL` is spelled out."""
    given = [checked_formula(each) for each in one_or_more(formulas)]
    spelled = [each for one in given for each in (NAMES if one == ALL else [one])]
    wanted = None if orders is None else listed("orders", split_counts("orders", orders))
    found: list[tuple[Formula, int]] = []
    for formula in spelled:
        if wanted is None or isinstance(formula, ProductFormula):
            found += [(formula, order) for order in orders_of(formula)]
        else:
            asked = [checked_order(order) for order in wanted]
            found += [(formula, each) for each in asked if each in orders_of(formula, asked)]
    if wanted and not found:
        order_of(spelled[0], wanted[0])
    return list(dict.fromkeys(found))


def stored_formula(formula: Formula) -> str | list[float] | None:
    """A formula as a JSON value that `checked_formula` reads. The default is None."""
    if isinstance(formula, ProductFormula):
        return list(formula.given)
    return None if formula == SUZUKI else formula


def formula_text(formula: Formula) -> str:
    """A formula as one would type it after ``--formula``."""
    return formula if isinstance(formula, str) else ",".join(map(repr, formula.given))

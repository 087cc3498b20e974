"""Pauli sums as people type them, such as ``0.5 X0 X1 - Z2``."""

import re
from itertools import pairwise
from typing import TypeAlias

from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError

# Letters, their qubits and a coefficient.
Terms: TypeAlias = list[tuple[str, list[int], float]]

FACTOR = re.compile(r"([IXYZ])_?+([0-9]{1,18}+)", re.IGNORECASE)
_TERM = re.compile(
    r"\s*+(?P<sign>[+-]?+)\s*+(?P<size>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[+-]?+[0-9]++)?+)?+"
    rf"(?P<factors>(?:\s*+\*?+\s*+{FACTOR.pattern})*+)\s*+",
    re.IGNORECASE,
)
_SIGN_AT_LINE_END = re.compile(r"([+-])[ \t\r]*+\n\s*+")


def typed_terms(text: str) -> Terms | None:
    """The terms of one sum, or None if the text is no such sum."""
    terms: Terms = []
    position = 0
    while position < len(text) or not terms:
        term = _TERM.match(text, position)
        if not term or not (term["size"] or term["factors"]) or (terms and not term["sign"]):
            return None
        factors = FACTOR.findall(term["factors"])
        size = float(term["sign"] + (term["size"] or "1"))
        terms.append(("".join(a for a, _ in factors), [int(q) for _, q in factors], size))
        position = term.end()
    return terms


def typed_lines(text: str) -> Terms | None:
    """The terms of a sum in which each line begins a new term, or None if it is no such sum."""
    joined = _SIGN_AT_LINE_END.sub(r"\1", text.replace("−", "-"))
    terms: Terms = []
    for line in filter(str.strip, re.sub(r"\+\s*+-", "-", joined).splitlines()):
        if (own := typed_terms(line)) is None:
            return None
        if any(a and size == 1 and not b for (a, _, size), (b, _, _) in pairwise(own)):
            raise InputError(
                f"In {shown(line.strip())}, the number after the letters may be their coefficient "
                "or a constant. Write a coefficient first, and a constant on a line of its own."
            )
        terms += own
    return terms if any(letters for letters, _, _ in terms) else None

"""Pauli sums as people type them and as PennyLane and Cirq print them. Nothing is evaluated.

sum      products, joined by +, - or a new line
product  factors, side by side or joined by *, @ or /
factor   a number, a Pauli such as X0 or X(0), a label such as XXI, or a sum in brackets
"""

import math
import re
from typing import Any, NamedTuple

from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.numbers import plain_dashes

MAX_EXPANDED_FACTORS = 1_000_000
_INDEX = r"[0-9]{1,18}+"
_WIRE = (
    rf"(?:wires *= *)?(?:{_INDEX}|\[{_INDEX}\]|q_?{_INDEX}|q\[{_INDEX}\]"
    rf"|(?:q|(?:cirq\.)?LineQubit)\({_INDEX}\))"
)
_MODULE = r"(?:(?:qml|qp|pennylane|cirq)\.)?"
PAULI = re.compile(
    rf"{_MODULE}(?:Pauli)?(?P<letter>[IXYZ])(?:dentity)?(?:\.on)?"
    rf"(?P<qubit>_?{_INDEX}(?!\.)|_?\{{{_INDEX}\}}|\[{_INDEX}\]|\( *{_WIRE} *\))",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r"(?P<space>\s*+)(?:"
    r"(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[+-]?+[0-9]++)?+j?+)"
    rf"|(?P<pauli>{PAULI.pattern})"
    rf"|(?P<identity>{_MODULE}(?-i:I|Identity)(?:\((?:(?:wires=)?\[[0-9, ]*+\])?\)|(?![\w(])))"
    r"|(?P<label>(?!(?-i:i)\b)[IXYZ]++(?![\w(]))"
    r"|(?P<pi>(?:(?:np|numpy|math)\.)?pi\b|π)"
    r"|(?P<root>(?:(?:np|numpy|math)\.)?sqrt(?=\())"
    r"|(?P<symbol>[-+*@/()])|(?P<end>\Z))?",
    re.IGNORECASE,
)
_TYPESET = str.maketrans("·⋅×⊗₀₁₂₃₄₅₆₇₈₉", "****0123456789")
_SCALARS = ("number", "pi", "root")
_FACTORS = (*_SCALARS, "pauli", "identity", "label", "(")


class NoSumError(Exception):
    """The text stops being a Pauli sum at `position`."""

    def __init__(self, position: int) -> None:
        self.position = position


class _Term(NamedTuple):
    """`qubits` is None for a label, which has a letter for every qubit. A lone I is on none."""

    value: complex
    letters: str = ""
    qubits: tuple[int, ...] | None = ()


class _Reader:
    def __init__(self, text: str, doubt_constants: bool) -> None:
        self.text, self.doubt_constants = text, doubt_constants
        self.expanded = 0
        self._look(0)

    def _look(self, position: int) -> None:
        token = _TOKEN.match(self.text, position)
        assert token
        self.token, self.position = token, token.end("space")
        self.kind, self.on_new_line = token["symbol"] or token.lastgroup, "\n" in token["space"]

    def take(self, *kinds: str) -> re.Match[str]:
        if self.kind not in kinds:
            raise NoSumError(self.position)
        token = self.token
        self._look(token.end())
        return token

    def sum(self) -> list[_Term]:
        start, terms = self.position, self._product()
        while self.kind in ("+", "-") or (self.on_new_line and self.kind in _FACTORS):
            after_letters = not self.on_new_line and terms[-1].letters and terms[-1].value == 1
            start = self.position if self.on_new_line else start
            terms += self._product()
            if self.doubt_constants and after_letters and not terms[-1].letters:
                raise InputError(
                    f"In {shown(self.text[start : self.position].strip())}, the number after the "
                    "letters may be their coefficient or a constant. Write a coefficient first, "
                    "and a constant on a line of its own."
                )
        return terms

    def _product(self) -> list[_Term]:
        terms, divided = self._factor(), False
        while True:
            start, kind = self.position, self.kind
            if kind in ("*", "@", "/"):
                self.take(kind)
            elif self.on_new_line or kind not in _FACTORS:
                return terms
            elif kind == "number":  # As in "1 000" or "X 0".
                raise NoSumError(start)
            if kind == "/":
                factor = [_Term(1 / self._scalar())]
            else:
                factor = self._factor()
                if divided and kind not in ("*", "@") and not any(t.letters for t in factor):
                    raise NoSumError(start)  # 1/2pi is read in two ways.
            terms, divided = self._multiplied(terms, factor, start), kind == "/"

    def _multiplied(self, left: list[_Term], right: list[_Term], start: int) -> list[_Term]:
        sizes = [sum(1 + len(term.qubits or ()) for term in each) for each in (left, right)]
        if min(len(left), len(right)) > 1 or min(sizes) > 100:
            self.expanded += sizes[0] * len(right) + sizes[1] * len(left)
            remedy = "Write it with fewer brackets."
            require_at_most(self.expanded, MAX_EXPANDED_FACTORS, "factors multiplied out", remedy)
        terms = []
        for one in left:
            for other in right:
                qubits = None
                if one.qubits is not None and other.qubits is not None:
                    qubits = one.qubits + other.qubits
                elif one.letters and other.letters:
                    raise NoSumError(start)
                letters = "".join(each.letters for each in (one, other) if each.qubits != ())
                letters = letters or one.letters or other.letters
                terms.append(_Term(one.value * other.value, letters, qubits))
        return terms

    def _scalar(self) -> complex:
        """A factor that is a number other than 0."""
        start, terms = self.position, self._factor()
        if any(each.letters for each in terms) or not (total := sum(t.value for t in terms)):
            raise NoSumError(start)
        return total

    def _factor(self) -> list[_Term]:
        kind = self.kind
        token = self.take(*_FACTORS, "+", "-")
        if kind in ("+", "-"):
            terms = self._factor()
            return terms if kind == "+" else [each._replace(value=-each.value) for each in terms]
        if kind == "(":
            terms = self.sum()
            self.take(")")
            scalar = not any(each.letters for each in terms)
            return [_Term(sum(each.value for each in terms))] if scalar else terms
        if kind == "root":
            return [_Term(self._scalar() ** 0.5)]
        if kind in _SCALARS:
            return [_Term(math.pi if kind == "pi" else complex(token["number"]))]
        if kind == "pauli":
            qubit = int(re.sub(r"\D", "", token["qubit"]))
            return [_Term(1, token["letter"].upper(), (qubit,))]
        if kind == "label":
            return [_Term(1, token["label"], None)]
        return [_Term(1, "I")]


def typed_terms(text: str, doubt_constants: bool = False) -> list[list[Any]]:
    """[letters, qubits, coefficient] for each term, or [label, coefficient] for a label.

    With `doubt_constants`, a line such as ``X0 X1 -0.5`` is refused: it may be a table's row.
    """
    reader = _Reader(plain_dashes(text).translate(_TYPESET), doubt_constants)
    try:
        terms = reader.sum()
    except RecursionError:
        raise NoSumError(0) from None
    reader.take("end")
    if doubt_constants and not any(each.letters for each in terms):
        raise NoSumError(0)
    if len({each.qubits is None for each in terms if each.qubits != ()}) > 1:
        raise InputError(
            "The sum mixes labels such as XXI with numbered Paulis such as X0. Use one of the two."
        )
    return [
        [letters, value] if qubits is None else [letters[: len(qubits)], list(qubits), value]
        for value, letters, qubits in terms
    ]

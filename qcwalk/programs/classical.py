"""Conditions and stored values, as formulas of single bits. A register may have any width."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from qiskit.circuit import CASE_DEFAULT, Clbit
from qiskit.circuit.classical import expr, types

# Truth tables: bit 2a + b is the value for the operands a and b.
AND, OR, XOR, SAME, LESS = 0b1000, 0b1110, 0b0110, 0b1001, 0b0010
FALSE, TRUE = 0, 1
_BITWISE = {"BIT_AND": AND, "LOGIC_AND": AND, "BIT_OR": OR, "LOGIC_OR": OR, "BIT_XOR": XOR}


class Formula(NamedTuple):
    """Values 0 and 1 are false and true, the bits that are read follow, and then one for each step.

    A step is a truth table and the numbers of two earlier values. The last step is the result.
    """

    steps: tuple[tuple[int, int, int], ...]


class Unsupported(Exception):
    """A part of an expression that is not a function of bits."""


class FormulaWriter:
    """Turns Qiskit's expressions on some `bits` into formulas. A word is a list of values."""

    def __init__(self, bits: Sequence[Clbit]) -> None:
        self._inputs = {bit: 2 + place for place, bit in enumerate(bits)}
        self._steps: list[tuple[int, int, int]] = []

    def formula(self, value: int) -> Formula:
        return Formula((*self._steps, (OR, value, FALSE)))

    def _step(self, table: int, first: int, second: int) -> int:
        self._steps.append((table, first, second))
        return 1 + len(self._inputs) + len(self._steps)

    def _folded(self, table: int, values: list[int], empty: int) -> int:
        # In pairs, since Aer recurses through the formula.
        while len(values) > 1:
            pairs = zip(values[::2], values[1::2], strict=False)
            values = [self._step(table, *pair) for pair in pairs] + values[len(values) & ~1 :]
        return values[0] if values else empty

    def _each(self, table: int, left: list[int], right: list[int]) -> list[int]:
        width = max(len(left), len(right))
        pairs = zip(_fitted(left, width), _fitted(right, width), strict=True)
        return [self._step(table, *pair) for pair in pairs]

    def _equal(self, left: list[int], right: list[int]) -> int:
        return self._folded(AND, self._each(SAME, left, right), TRUE)

    def _less(self, left: list[int], right: list[int]) -> int:
        digits = zip(self._each(LESS, left, right), self._each(SAME, left, right), strict=True)
        return reduce(
            lambda lower, digit: self._step(OR, digit[0], self._step(AND, digit[1], lower)),
            digits,
            FALSE,
        )

    def _binary(self, node: Any) -> list[int]:
        name, left, right = node.op.name, self.word(node.left), self.word(node.right)
        if name in _BITWISE:
            return self._each(_BITWISE[name], left, right)
        if name.startswith("SHIFT") and max(right) <= TRUE:
            by = min(_number(right), len(left))
            return _fitted([FALSE] * by + left if name == "SHIFT_LEFT" else left[by:], len(left))
        comparisons: dict[str, tuple[Callable[[], int], bool]] = {
            "EQUAL": (lambda: self._equal(left, right), False),
            "NOT_EQUAL": (lambda: self._equal(left, right), True),
            "LESS": (lambda: self._less(left, right), False),
            "GREATER_EQUAL": (lambda: self._less(left, right), True),
            "GREATER": (lambda: self._less(right, left), False),
            "LESS_EQUAL": (lambda: self._less(right, left), True),
        }
        if name not in comparisons:
            raise Unsupported(f"the operator {name.lower()}")
        compare, is_negated = comparisons[name]
        return [self._step(XOR, compare(), int(is_negated))]

    def word(self, node: Any) -> list[int]:
        """The bits of an expression, lowest first."""
        if node.type.kind not in (types.Bool, types.Uint):
            raise Unsupported(f"a value of the type {node.type}")
        width = getattr(node.type, "width", 1)
        if isinstance(node, expr.Value):
            return _digits(int(node.value), width)
        if isinstance(node, expr.Var):
            return [self._inputs[bit] for bit in bits_of(node)]
        if isinstance(node, expr.Cast):
            inner, is_bool = self.word(node.operand), node.type.kind is types.Bool
            return [self._folded(OR, inner, FALSE)] if is_bool else _fitted(inner, width)
        if isinstance(node, expr.Index):
            if max(index := self.word(node.index)) > TRUE:
                raise Unsupported("an index that is not constant")
            return _fitted(self.word(node.target)[_number(index) :], 1)
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [self._step(XOR, each, TRUE) for each in self.word(node.operand)]
        if isinstance(node, expr.Binary):
            return self._binary(node)
        raise Unsupported("an expression that is no function of bits")

    def is_among(self, target: Any, values: Sequence[Any]) -> int:
        """Whether an expression has one of the `values`. A switch's default matches any."""
        if any(each is CASE_DEFAULT for each in values):
            return TRUE
        word = self.word(target)
        numbers = (_digits(int(each), int(each).bit_length()) for each in values)
        return self._folded(OR, [self._equal(word, each) for each in numbers], FALSE)


def _digits(number: int, width: int) -> list[int]:
    return [number >> place & 1 for place in range(width)]


def _number(digits: list[int]) -> int:
    return sum(digit << place for place, digit in enumerate(digits))


def _fitted(word: list[int], width: int) -> list[int]:
    return (word + [FALSE] * width)[:width]


def bits_of(node: Any) -> list[Clbit]:
    """The bits of a register, of a bit, or of one entry of a register."""
    if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
        return [bits_of(node.target)[node.index.value]]
    if not isinstance(node, expr.Var) or node.standalone:
        raise Unsupported("a variable that is no bit or register")
    return [node.var] if isinstance(node.var, Clbit) else list(node.var)


def bits_read(node: Any) -> list[Clbit]:
    """The bits on which an expression depends."""
    return list(dict.fromkeys(bit for each in expr.iter_vars(node) for bit in bits_of(each)))

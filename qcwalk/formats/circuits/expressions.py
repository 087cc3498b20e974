"""OpenQASM's expressions. Python's parser gives the tree; nothing is ever run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from qiskit.circuit import ParameterExpression

from qcwalk.formats.circuits.limits import MAX_EXPRESSION, require_width
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
CONSTANTS |= {"ℇ": math.e, "true": True, "false": False}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{a + n: getattr(math, f"a{n}") for a in ("a", "arc") for n in ("sin", "cos", "tan")},
    **{"ln": math.log, "ceiling": math.ceil, "abs": abs, "pow": math.pow, "sizeof": len},
    **{"mod": operator.mod, "float": float, "int": int, "uint": int, "bool": bool},
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Gt: operator.gt},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le},
    **{ast.GtE: operator.ge, ast.Mod: operator.mod, ast.Div: operator.truediv},
}
_TOKEN = re.compile(r"(0[xbo][\da-fA-F_]+|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(\$?\w+)|\S")
_DECIMAL = re.compile(r"-?[0-9]{1,20}\.[0-9]*(?:e-[0-9]+)?")
_SPELLINGS = {"&&": " and ", "||": " or ", "!=": "!=", "!": "~", "~": "?", "#": "?"}
Scope = Mapping[str, Any]


@lru_cache(maxsize=4096)
def parsed(text: str, version: int) -> ast.expr:
    """The tree. Names are written in hexadecimal there, since `lambda` is a common one."""
    require_at_most(len(text), MAX_EXPRESSION, "characters in one expression", "Shorten it.")

    def respelled(token: re.Match[str]) -> str:
        if token[1]:
            return re.sub(r"^0+(?=\d)", "", token[1]) + " "
        return f" n{token[2].encode().hex()} " if token[2] else token[0]

    python = re.sub(r"&&|\|\||!=|[!~#]", lambda m: _SPELLINGS[m[0]], _TOKEN.sub(respelled, text))
    python = " ".join(python.replace("^", "**" if version == 2 else "^").split())
    try:
        if re.search(r"""["'\\]""", python):
            raise SyntaxError
        return ast.parse(python, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read {text[:40]!r}. Write a number or a formula, such as -0.5 or 3*pi/4."
        ) from None


def _name(node: ast.Name) -> str:
    return bytes.fromhex(node.id[1:]).decode()


def whole(value: Any) -> int:
    if not isinstance(value, int | float) or value != int(value):
        raise InputError("An index, a size or a count must be a whole number.")
    return int(value)


def inclusive_range(first: int, stride: int, last: int) -> range:
    if not stride:
        raise InputError("A range cannot have a step of 0.")
    return range(first, last + (1 if stride > 0 else -1), stride)


class Evaluator:
    """Values are numbers, unbound parameters, bits, and lists of those."""

    def __init__(self, version: int, physical: Callable[[int], Any]) -> None:
        self.version, self._physical = version, physical
        self.rounded_division: tuple[int, int] | None = None

    def __call__(self, text: str, scope: Scope) -> Any:
        if _DECIMAL.fullmatch(text):  # Most of a long file, and each is met only once.
            return float(text)
        try:
            return self._value(parsed(text, self.version), scope)
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError, AttributeError, RuntimeError):
            raise InputError(f"{text[:40]!r} has no finite real value. Correct it.") from None

    def _value(self, node: ast.expr, scope: Scope) -> Any:
        value = self._unchecked(node, scope)
        if isinstance(value, complex) or (
            isinstance(value, int | float) and not -1e300 < value < 1e300
        ):
            raise OverflowError
        return value

    def _unchecked(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return number
            case ast.Name():
                if (name := _name(node)) in scope:
                    return scope[name]
                if name[0] == "$":
                    return self._physical(int(name[1:]))
                if name not in CONSTANTS:
                    raise InputError(f"{name[:40]!r} has no value here. Declare it before its use.")
                return CONSTANTS[name]
            case ast.BinOp(left, ast.Add(), ast.UnaryOp(ast.UAdd(), right)):  # Joined registers.
                joined = self._value(left, scope), self._value(right, scope)
                return self._arithmetic(ast.Add, *joined, True)
            case ast.BinOp(left, sign, right):
                return self._arithmetic(
                    type(sign), self._value(left, scope), self._value(right, scope)
                )
            case ast.UnaryOp(ast.USub(), inner):
                return -self._value(inner, scope)
            case ast.UnaryOp(ast.UAdd(), inner):
                return self._value(inner, scope)
            case ast.UnaryOp(ast.Invert(), inner):
                return not whole(self._value(inner, scope))
            case ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
                sides = self._value(left, scope), self._value(right, scope)
                return _OPERATORS[type(sign)](*(s if type(s) is int else float(s) for s in sides))
            case ast.BoolOp(sign, parts):
                truths = (whole(self._value(part, scope)) for part in parts)
                return all(truths) if isinstance(sign, ast.And) else any(truths)
            case ast.Set(items):
                return [self._value(item, scope) for item in items]
            case ast.Subscript(items, index):
                return self._item(self._value(items, scope), index, scope)
            case ast.Call(ast.Name() as function, given, []) | ast.Call(
                ast.Subscript(ast.Name() as function), given, []
            ) if _name(function) in FUNCTIONS:
                return self._called(_name(function), [self._value(each, scope) for each in given])
        raise InputError(
            "qcwalk cannot work out this expression. Write it with + - * / and numbers."
        )

    @staticmethod
    def _called(name: str, values: list[Any]) -> Any:
        if len(values) != 1 or not isinstance(unbound := values[0], ParameterExpression):
            return FUNCTIONS[name](*values)
        if name in ("sqrt", "float"):
            return unbound**0.5 if name == "sqrt" else unbound
        method = re.sub(r"^a(?=sin|cos|tan)", "arc", "log" if name == "ln" else name)
        return getattr(unbound, method)()

    def _arithmetic(self, sign: type, left: Any, right: Any, joins: bool = False) -> Any:
        if isinstance(left, list) or isinstance(right, list):
            if not joins:
                raise TypeError
            require_width(len(left) + len(right))
        integers = self.version == 3 and isinstance(left, int) and isinstance(right, int)
        if sign is ast.Pow:
            if isinstance(left, ParameterExpression) or isinstance(right, ParameterExpression):
                return left**right
            power = math.pow(left, right)  # It overflows before a huge integer is made.
            return left**right if integers and right >= 0 else power
        if sign is ast.Div and integers:
            if left % right:
                self.rounded_division = left, right
            return left // right
        if sign not in _OPERATORS:
            raise InputError("qcwalk reads no operators on bits. For a power, write **.")
        return _OPERATORS[sign](left, right)

    def _item(self, items: Any, index: ast.expr, scope: Scope) -> Any:
        if not isinstance(items, list):
            raise InputError("Only a register or an array takes an index. Remove it.")
        size = len(items)

        def place(value: Any) -> int:
            if not -size * (self.version == 3) <= whole(value) < size:
                raise InputError(f"The index must be from 0 to {size - 1}; got {value:.6g}.")
            return whole(value) % size

        if isinstance(index, ast.Slice):  # OpenQASM writes first:step:last.
            first, stride, last = (
                None if part is None else whole(self._value(part, scope))
                for part in (index.lower, *((index.upper, index.step)[:: 1 if index.step else -1]))
            )
            stride = 1 if stride is None else stride
            ends = (0, -1) if stride > 0 else (-1, 0)
            first, last = ends[0] if first is None else first, ends[1] if last is None else last
            return [items[k] for k in inclusive_range(place(first), stride, place(last))]
        if isinstance(chosen := self._value(index, scope), list):
            return [items[place(each)] for each in chosen]
        return items[place(chosen)]

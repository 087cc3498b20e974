"""OpenQASM's expressions. Python's parser gives the tree; nothing is ever run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from qiskit.circuit import Clbit, ParameterExpression, Qubit
from qiskit.circuit.classical import expr

from qcwalk.formats.circuits.conditions import compared, is_measured, truth
from qcwalk.formats.circuits.limits import MAX_EXPRESSION, require_width
from qcwalk.formats.circuits.statements import comma_separated
from qcwalk.formats.circuits.values import PICOSECONDS, Angle, Time, Type, Unsigned, timed, wrapped
from qcwalk.formats.circuits.wires import Wires
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, ParameterExpression) or isinstance(exponent, ParameterExpression):
        return base**exponent
    return math.pow(base, exponent)  # It overflows before a huge integer is made.


CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
CONSTANTS |= {"ℇ": math.e, "true": True, "false": False}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    "floor": lambda value: float(math.floor(value)),
    "ceiling": lambda value: float(math.ceil(value)),
    **{a + n: getattr(math, f"a{n}") for a in ("a", "arc") for n in ("sin", "cos", "tan")},
    **{"ln": math.log, "abs": abs},
    "sizeof": lambda array, axis=0: len(reduce(lambda rows, _: rows[0], range(axis), array)),
}
_UNITS = {"dt", *PICOSECONDS}
_CASTS = ("float", "int", "uint", "bool", "angle", "bit")
_NAMED_OPERATORS = {"pow": ast.Pow, "mod": ast.Mod}
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Gt: operator.gt},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le},
    **{ast.GtE: operator.ge, ast.Mod: operator.mod, ast.Div: operator.truediv},
    ast.Pow: _power,
}
_TOKEN = re.compile(
    r"(?P<number>0[xXbBo][\da-fA-F_]+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?)"
    r'(?:[ \t]*(?P<unit>dt|[pnuµμm]?s)\b)?|(?P<name>\$?\w+)|"(?P<bits>[01][01_]*)"|\S'
)
_DECIMAL = re.compile(r"-?[0-9]{1,20}\.[0-9]*(?:e-[0-9]+)?")
_SPELLINGS = {"&&": " and ", "||": " or ", "!=": "!=", "!": "~", "~": "?", "#": "?"}
Scope = Mapping[str, Any]


@lru_cache(maxsize=4096)
def parsed(text: str, version: int) -> ast.expr:
    """The tree. Names are written in hexadecimal there, since `lambda` is a common one."""
    require_at_most(len(text), MAX_EXPRESSION, "characters in one expression", "Shorten it.")

    def respelled(token: re.Match[str]) -> str:
        if bits := token["bits"]:
            return f" 0b{bits} "
        if number := token["number"]:
            number = re.sub(r"^0+(?=\d)", "", number)
            unit = re.sub("[µμ]", "u", token["unit"] or "")
            return f"({number} @ n{unit.encode().hex()})" if unit else f"{number} "
        if (name := token["name"]) and name != "in":
            return f" n{name.encode().hex()} "
        return token[0]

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


def _sized(name: str, size: Any) -> Type:
    if size is not None:
        if (size := whole(size)) < 1:
            raise InputError(f"A type's size must be positive; got {size:.6g}.")
        require_width(size, "bits")
    return Type(name, size)


def _binary_digits(number: Unsigned) -> list[int]:
    return [number >> k & 1 for k in range(number.size)]


def inclusive_range(first: int, stride: int, last: int) -> range:
    if not stride:
        raise InputError("A range cannot have a step of 0.")
    return range(first, last + (1 if stride > 0 else -1), stride)


class Evaluator:
    """Values are numbers, unbound parameters, durations, bits, conditions, and lists of those."""

    def __init__(self, version: int, wires: Wires) -> None:
        self.version, self._wires = version, wires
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

    def declared_type(self, text: str, scope: Scope) -> Type:
        """The type that is written as `uint[8]` or `array[float[64], 2, 3]`."""
        name, _, inside = (each.strip() for each in text.strip().removesuffix("]").partition("["))
        if name == "array":
            element, *sizes = comma_separated(inside)
            shape = tuple(whole(self(each, scope)) for each in sizes if "#" not in each)
            require_width(math.prod(max(1, size) for size in shape), "entries of an array")
            return self.declared_type(element, scope)._replace(shape=shape)
        return _sized(name, self(inside, scope) if inside and name in _CASTS else None)

    def store(self, target: str, value: Any, kind: Type, scope: Scope) -> Any:
        """The new value of the variable in `target`, such as `a[0, 1]`, once that is `value`."""
        node, indices = parsed(target, self.version), list[ast.expr]()
        while isinstance(node, ast.Subscript):
            indices[:0] = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            node = node.value
        if not indices:
            return kind.cast(value)

        def replaced(items: Any, indices: list[ast.expr], new: Any) -> Any:
            if not indices:
                return kind._replace(shape=np.shape(items)).cast(new)
            if isinstance(items, Unsigned):
                bits = _binary_digits(items)
                chosen = self._places(len(bits), indices[0], scope)
                for k, place in enumerate(chosen if isinstance(chosen, list) else [chosen]):
                    bits[place] = whole(new) >> k & 1
                return Unsigned(sum(bit << k for k, bit in enumerate(bits)), items.size)
            chosen = self._places(len(items), indices[0], scope)
            pairs = zip(chosen, new, strict=True) if isinstance(chosen, list) else [(chosen, new)]
            for place, each in list(pairs):  # In place, as a subroutine's caller must see it.
                items[place] = replaced(items[place], indices[1:], each)
            return items

        return replaced(self._value(node, scope), indices, value)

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
                if scope.get(name := _name(node)) is not None:
                    return scope[name]
                if name[0] == "$":
                    return self._wires.physical_qubit(int(name[1:]))
                if name not in CONSTANTS:
                    raise InputError(
                        f"{name[:40]!r} has no value here. Give it one before its use."
                    )
                return CONSTANTS[name]
            case ast.BinOp(length, ast.MatMult(), ast.Name() as unit) if _name(unit) in _UNITS:
                return Time(float(self._value(length, scope)), _name(unit))
            case ast.BinOp(left, ast.Add(), ast.UnaryOp(ast.UAdd(), right)):
                return self._joined(self._value(left, scope), self._value(right, scope))
            case ast.BinOp(left, sign, right):
                return self._arithmetic(
                    type(sign), self._value(left, scope), self._value(right, scope)
                )
            case ast.UnaryOp(ast.USub(), inner):
                return self._arithmetic(ast.Mult, -1, self._value(inner, scope))
            case ast.UnaryOp(ast.UAdd(), inner):
                return self._value(inner, scope)
            case ast.UnaryOp(ast.Invert(), inner):
                return self._compared(ast.Eq, self._value(inner, scope), 0)
            case ast.Compare(left, [ast.In()], [ast.Set(items)]):
                member = self._value(left, scope)
                tests = (self._compared(ast.Eq, member, self._value(i, scope)) for i in items)
                return self._logical(True, tests)
            case ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
                sides = self._value(left, scope), self._value(right, scope)
                return self._compared(type(sign), *sides)
            case ast.BoolOp(sign, parts):
                values = (self._value(part, scope) for part in parts)
                return self._logical(isinstance(sign, ast.Or), values)
            case ast.Set(items):
                return [self._value(item, scope) for item in items]
            case ast.Subscript(items, index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return self._item(self._value(items, scope), indices, scope)
            case ast.Call(ast.Subscript(ast.Name() as kind, size), [given], []):
                if _name(kind) in _CASTS:
                    sized = _sized(_name(kind), self._value(size, scope))
                    return self._cast(sized, self._value(given, scope))
            case ast.Call(ast.Name() as function, given, []):
                return self._called(_name(function), [self._value(each, scope) for each in given])
        raise InputError(
            "qcwalk cannot work out this expression. Write it with + - * / and numbers."
        )

    def _cast(self, kind: Type, value: Any) -> Any:
        if not is_measured(value):
            return kind.cast(value)
        if kind.name == "bool":
            return truth(value, self._wires.register_of)
        width = len(value) if isinstance(value, list) else 1
        # Only a cast that leaves the number as it is: a signed one needs a bit to spare.
        if kind.name in ("int", "uint") and (kind.size or math.inf) >= width + (kind.name == "int"):
            return value
        raise InputError("qcwalk reads no arithmetic on measured bits. Compare the bits instead.")

    def _called(self, name: str, values: list[Any]) -> Any:
        if name in _NAMED_OPERATORS:
            return self._arithmetic(_NAMED_OPERATORS[name], *values)
        if name not in FUNCTIONS and name not in _CASTS:
            raise InputError(f"qcwalk cannot work out {name[:40]}(). Write its value instead.")
        if len(values) != 1 or not isinstance(unbound := values[0], ParameterExpression):
            return self._cast(Type(name), *values) if name in _CASTS else FUNCTIONS[name](*values)
        if name in ("sqrt", "float"):
            return _power(unbound, 0.5) if name == "sqrt" else unbound
        method = re.sub(r"^a(?=sin|cos|tan)", "arc", "log" if name == "ln" else name)
        return getattr(unbound, method)()

    def _compared(self, sign: type, left: Any, right: Any) -> Any:
        if is_measured(left) or is_measured(right):
            return compared(_OPERATORS[sign], left, right, self._wires.register_of)
        if isinstance(left, Time):
            left, right = timed(operator.sub, left, right).length, 0
        if angle := next(([each] for each in (left, right) if isinstance(each, Angle)), None):
            left, right = Angle(left, angle[0].size), Angle(right, angle[0].size)
        return _OPERATORS[sign](*(s if isinstance(s, int) else float(s) for s in (left, right)))

    def _logical(self, is_or: bool, values: Iterable[Any]) -> Any:
        undecided = []
        for value in values:
            if is_measured(value):
                undecided.append(truth(value, self._wires.register_of))
            elif bool(whole(value)) == is_or:
                return is_or
        join = expr.logic_or if is_or else expr.logic_and
        return reduce(join, undecided) if undecided else not is_or

    def _joined(self, *sides: Any) -> Any:
        """`++`, which between numbers is a sum."""
        left, right = ([each] if isinstance(each, Qubit | Clbit) else each for each in sides)
        if not isinstance(left, list):
            return self._arithmetic(ast.Add, left, right)
        require_width(len(left) + len(right))
        return left + right

    def _arithmetic(self, sign: type, left: Any, right: Any) -> Any:
        if sign not in _OPERATORS:
            raise InputError("qcwalk reads no operators on bits. For a power, write **.")
        if is_measured(left) or is_measured(right):
            raise InputError("qcwalk reads no arithmetic on measured bits. Compare them instead.")
        if isinstance(left, list) or isinstance(right, list):
            raise TypeError
        operation = _OPERATORS[sign]
        if isinstance(left, Time | expr.Expr) or isinstance(right, Time | expr.Expr):
            return timed(operation, left, right)
        result = operation(left, right)
        if self.version == 3 and isinstance(left, int) and isinstance(right, int):
            if sign is ast.Pow and right >= 0:
                result = left**right
            elif sign is ast.Div:
                result = left // right
                if left % right:
                    self.rounded_division = left, right
        return wrapped(operation, left, right, result)

    def _places(self, size: int, index: ast.expr, scope: Scope) -> int | list[int]:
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
            if last >= size and stride > 0:  # An end that the steps pass over need not exist.
                last -= (last - place(first)) % stride
            return list(inclusive_range(place(first), stride, place(last)))
        chosen = self._value(index, scope)
        return [place(each) for each in chosen] if isinstance(chosen, list) else place(chosen)

    def _item(self, items: Any, indices: list[ast.expr], scope: Scope) -> Any:
        if not indices:
            return items
        if isinstance(items, Unsigned):
            bits = self._item(_binary_digits(items), indices, scope)
            return sum(bit << k for k, bit in enumerate(bits)) if isinstance(bits, list) else bits
        if not isinstance(items, list):
            raise InputError("Only a register, an array or a uint of some size takes an index.")
        if isinstance(chosen := self._places(len(items), indices[0], scope), list):
            return [self._item(items[place], indices[1:], scope) for place in chosen]
        return self._item(items[chosen], indices[1:], scope)

"""Qiskit's expressions as OpenQASM 3 text. Qiskit's own text loses brackets: a/(-b*c) is a/-b*c."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from qiskit.circuit import Duration, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from qcwalk.support.errors import InputError

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_BINARY = {"ADD": ("+", _SUM), "SUB": ("-", _SUM), "MUL": ("*", _PRODUCT), "DIV": ("/", _PRODUCT)}
_BINARY |= {"POW": ("**", _POWER)}
_FUNCTIONS = {name.upper(): name for name in ("sin", "cos", "tan", "exp", "log")}
_FUNCTIONS |= {"ASIN": "arcsin", "ACOS": "arccos", "ATAN": "arctan"}
_SIGNS = {
    **{"EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "LESS_EQUAL": "<=", "GREATER": ">"},
    **{"GREATER_EQUAL": ">=", "LOGIC_AND": "&&", "LOGIC_OR": "||"},
    **{"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/"},
}
_SIGNS_OF_BITS = {"BIT_AND": "&&", "BIT_OR": "||", "BIT_XOR": "!="}


def cannot_write(what: str, version: int = 3) -> InputError:
    return InputError(f"qcwalk cannot write {what} in OpenQASM {version}. Save it as QPY.")


def real_text(value: Any) -> str:
    """With a point, which strict OpenQASM 2 wants and which makes OpenQASM 3 divide exactly."""
    if isinstance(value, complex):
        if value.imag:
            raise InputError(f"An angle must be real; got {value}.")
        value = value.real
    if not math.isfinite(value := float(value)):
        raise InputError(f"An angle must be finite; got {value}.")
    return text if "." in (text := repr(value)) else text.replace("e", ".0e")


def _bracketed(term: tuple[str, int], least: int) -> str:
    return term[0] if term[1] >= least else f"({term[0]})"


def angle_text(angle: Any, names: Mapping[Any, str]) -> str:
    """A number, or a formula in the parameters that have these `names` in the file."""
    if not isinstance(angle, ParameterExpression) or not angle.parameters:
        return real_text(angle)
    if isinstance(angle, Parameter):
        return names[angle]
    stack: list[tuple[str, int]] = []  # Each term's text, and how tightly it binds.
    for instruction in angle._qpy_replay:  # The postfix form that QPY stores.
        for operand in (instruction.lhs, instruction.rhs):
            if operand is not None:
                text = angle_text(operand, names)
                stack.append((text, _SUM if text[0] == "-" else _ATOM))
        name, last = str(instruction.op).rpartition(".")[2], stack.pop()
        if name.removeprefix("R") in _BINARY:
            # Qiskit 2.3 marks a left operand that comes last by its place, and not by an R.
            swapped = (name[0] == "R") != (instruction.lhs is not None and instruction.rhs is None)
            left, right = (last, stack.pop()) if swapped else (stack.pop(), last)
            sign, level = _BINARY[name.removeprefix("R")]
            first = _bracketed(left, level + (level == _POWER))
            stack.append((f"{first} {sign} {_bracketed(right, level + 1)}", level))
        elif name in _FUNCTIONS:
            stack.append((f"{_FUNCTIONS[name]}({last[0]})", _ATOM))
        elif name == "ABS":  # OpenQASM has no abs.
            stack.append((f"sqrt({_bracketed(last, _ATOM)} ** 2)", _ATOM))
        elif name == "CONJ":  # Of a real number.
            stack.append(last)
        else:
            raise cannot_write(f"{name.lower()}() of an unbound parameter")
    if stack:
        return stack.pop()[0]
    # Qiskit 2.3 lists nothing where all cancels but one parameter or a number.
    alone = [names[each] for each in angle.parameters if each.name == str(angle)]
    return alone[0] if alone else real_text(angle.numeric(strict=False))


def duration_text(length: float, unit: str) -> str:
    return f"{length / 1000}ns" if unit == "ps" else f"{length}{unit}"


def classical_text(node: expr.Expr, name_of: Callable[[Any], str]) -> str:
    """A condition or a duration. `name_of` gives the text of a bit, a register or a stretch."""

    def inner(part: expr.Expr) -> str:
        text = classical_text(part, name_of)
        return f"({text})" if " " in text else text

    match node:
        case expr.Stretch():
            return name_of(node)
        case expr.Var(standalone=False):
            return name_of(node.var)
        case expr.Value(value=Duration() as duration):
            return duration_text(duration.value(), duration.unit())
        case expr.Value():
            return str(node.value).lower()
        case expr.Index(target=expr.Var(standalone=False) as bits, index=expr.Value() as index):
            return name_of(bits.var[index.value])
        case expr.Cast(type=types.Bool()):
            return f"{inner(node.operand)} != 0"
        case expr.Cast() if types.is_supertype(node.type, node.operand.type):
            return inner(node.operand)
        case expr.Unary(type=types.Bool()):
            return f"!{inner(node.operand)}"
        case expr.Binary():
            signs = _SIGNS | (_SIGNS_OF_BITS if node.type == types.Bool() else {})
            name = str(node.op).rpartition(".")[2]
            if name in signs and node.type.kind is not types.Uint:
                return f"{inner(node.left)} {signs[name]} {inner(node.right)}"
    raise cannot_write("a classical variable, or arithmetic on measured bits,")

"""Complex numbers as people type them: i, 0.6-0.8j, 1/sqrt(2), exp(i*pi/4)."""

import ast
import cmath
import operator
import re
from collections.abc import Callable
from contextlib import suppress

from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import plain_dashes

_LONGEST = 200
_NAMES = {"i": 1j, "j": 1j, "pi": cmath.pi}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {"sqrt": cmath.sqrt, "exp": cmath.exp}
_OPERATORS: dict[type, Callable[..., complex]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: lambda value: 0 - value,  # A negative zero would put sqrt(-1) across the cut.
}


def _value(node: ast.expr) -> complex:
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return complex(number)
        case ast.Name(id=name):
            return _NAMES[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_value(operand))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_value(left), _value(right))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            return _FUNCTIONS[name](_value(argument))
    raise ValueError


def _as_python(text: str) -> str:
    text = re.sub(r"(?:√|sqrt)\s*([\d.]+)", r"sqrt(\1)", text.replace("π", "pi"))
    text = text.replace("√", "sqrt")
    # 1/2i could be i/2 or 1/(2i), so it stays without a product sign, and is refused.
    if re.search(r"/\s*[\d.]+(?:e[+-]?\d+)?\s*[a-df-z]", text):
        raise ValueError
    return re.sub(r"(?<=[\d.)ij])\s*(?=[ij]|pi|sqrt|exp)", "*", text)


def parse_complex(name: str, text: str) -> complex:
    """A finite number, from + - * /, brackets, i or j, pi, sqrt and exp. No code is run."""
    plain = plain_dashes(text).strip().lower()
    with suppress(ValueError):
        if cmath.isfinite(value := complex(plain)):
            return value
    if len(plain) <= _LONGEST and re.fullmatch(r"(?:[\d.\s()*/+\-eijπ√]|pi|sqrt|exp)+", plain):
        with suppress(ArithmeticError, KeyError, SyntaxError, ValueError):
            if cmath.isfinite(value := _value(ast.parse(_as_python(plain), mode="eval").body)):
                return value
    raise InputError(
        f"{name} must be a finite number such as 0.5, -i, 0.6+0.8i, i/sqrt(2) or exp(i*pi/4); "
        f"got {shown(text)}."
    )

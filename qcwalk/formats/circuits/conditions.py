"""Tests of measured bits, which are known only when the circuit runs, as Qiskit's conditions."""

import operator
from collections.abc import Callable
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qcwalk.formats.circuits.values import Operation
from qcwalk.support.errors import InputError

_RELATIONS: dict[Operation, Operation] = {
    **{operator.eq: expr.equal, operator.ne: expr.not_equal, operator.lt: expr.less},
    **{operator.le: expr.less_equal, operator.gt: expr.greater, operator.ge: expr.greater_equal},
}
RegisterOf = Callable[[list[Clbit]], ClassicalRegister]


def is_measured(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], Clbit)
    return isinstance(value, Clbit) or (isinstance(value, expr.Expr) and not value.const)


def truth(value: Any, register_of: RegisterOf) -> expr.Expr:
    """Whether `value` is other than zero."""
    if isinstance(value, list):
        return expr.not_equal(register_of(value), 0)
    return expr.lift(value if is_measured(value) else bool(value))


def compared(relation: Operation, left: Any, right: Any, register_of: RegisterOf) -> Any:
    """A condition, or True or False where the bits make no difference."""
    if is_measured(left) and is_measured(right):
        sides = (register_of(each) if isinstance(each, list) else each for each in (left, right))
        return _RELATIONS[relation](*sides)
    bits, number = (left, right) if is_measured(left) else (right, left)
    if not isinstance(number, int | float) or number != int(number):
        raise InputError("Compare measured bits with a whole number, as in: if (c == 1)")
    order = 1 if bits is left else -1
    if isinstance(bits, list) and 0 <= number < 2 ** len(bits):
        return _RELATIONS[relation](*(register_of(bits), int(number))[::order])
    at_zero, at_one = (relation(*(value, number)[::order]) for value in (0, 1))
    if at_zero == at_one:
        return at_zero
    return expr.lift(bits) if at_one else expr.logic_not(bits)


def simplest(condition: Any) -> Any:
    """The pair (bit or register, value), which every backend takes, if one says the same."""
    match condition:
        case expr.Var(var=Clbit() as bit):
            return bit, True
        case expr.Unary(op=expr.Unary.Op.LOGIC_NOT, operand=inner):
            if isinstance(pair := simplest(inner), tuple) and isinstance(pair[0], Clbit):
                return pair[0], not pair[1]
        case expr.Binary(op=expr.Binary.Op.EQUAL, left=left, right=right):
            for bits, number in ((left, right), (right, left)):
                is_bits = isinstance(bits, expr.Var) and not bits.standalone
                if is_bits and isinstance(number, expr.Value):
                    return bits.var, number.value
    return condition


def moved(condition: Any, place: dict[Any, Any]) -> Any:
    """The condition on the bits that `place` gives for its own."""
    match condition:
        case (target, value):
            return moved(target, place), value
        case Clbit():
            return place[condition]
        case ClassicalRegister():
            return ClassicalRegister(bits=[place[bit] for bit in condition])
        case expr.Var(standalone=False):
            return expr.Var(moved(condition.var, place), condition.type)
        case expr.Unary():
            return expr.Unary(condition.op, moved(condition.operand, place), condition.type)
        case expr.Binary():
            sides = moved(condition.left, place), moved(condition.right, place)
            return expr.Binary(condition.op, *sides, condition.type)
        case expr.Cast():
            return expr.Cast(moved(condition.operand, place), condition.type, condition.implicit)
        case expr.Index():
            return expr.Index(moved(condition.target, place), condition.index, types.Bool())
    return condition

"""OpenQASM's loops, conditions and calls, unrolled as far as they are known before a run."""

import re
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from qiskit.exceptions import QiskitError

from qcwalk.formats.circuits import limits
from qcwalk.formats.circuits.conditions import is_measured, truth
from qcwalk.formats.circuits.expressions import Evaluator, Scope, inclusive_range, whole
from qcwalk.formats.circuits.gate_calls import Definition, GateCalls, call_in
from qcwalk.formats.circuits.modifiers import Steps
from qcwalk.formats.circuits.statements import Statement
from qcwalk.formats.circuits.values import Type
from qcwalk.formats.circuits.wires import Wires
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most

Variables = ChainMap[str, Any]


class Jump(Exception):
    """A break, continue, return or end on its way to what it leaves."""


def parts(pattern: str | re.Pattern[str], text: str, example: str) -> re.Match[str]:
    if len(text) > 100 * limits.MAX_EXPRESSION or not (found := re.fullmatch(pattern, text)):
        raise InputError(f"Write this as in: {example}")
    return found


def variable(name: str, kind: Type, value: Any) -> dict[str, Any]:
    """The entries of a scope for a name that may be assigned to."""
    return {name: value, f"type of {name}": kind}


class Runner(ABC):
    """Runs blocks of statements, and counts the work against the limits."""

    def __init__(self, version: int) -> None:
        self.wires = Wires()
        self.evaluate = Evaluator(version, self.wires)
        self.gates = GateCalls(self.evaluate, self._run_definition)
        self.globals: Variables = ChainMap()
        self.depth = self.branches = self.work = 0
        self.division: str | None = None

    @abstractmethod
    def _statement(self, statement: Statement, scope: Variables, out: Steps) -> None:
        """Add the steps of one statement to `out`."""

    def _run(self, block: Iterable[Statement], scope: Variables, out: Steps) -> None:
        for statement in block:
            try:
                self.work += 1
                if self.work + len(out) > limits.MAX_UNROLLED:
                    limits.require_unrolled(self.work + len(out))
                self._statement(statement, scope, out)
            except InputError as error:
                raise statement.blamed(error) from None
            except (QiskitError, ArithmeticError, ValueError, TypeError, RecursionError) as error:
                reason = InputError(f"It makes no valid circuit ({str(error)[:100]}). Correct it.")
                raise statement.blamed(reason) from None
            if self.evaluate.rounded_division and not self.division:
                left, right = self.evaluate.rounded_division
                self.division = (
                    f"{statement.source.quoted(statement.position)} OpenQASM 3 divides whole "
                    f"numbers to a whole number, so {left}/{right} is read as {left // right}. "
                    f"For {left / right:.6g}, write {left}.0/{right}."
                )

    def _nested(self, block: Iterable[Statement], scope: Variables, out: Steps) -> Steps:
        self.depth += 1
        try:
            limits.require_nesting(self.depth)
            self._run(block, scope, out)
        finally:
            self.depth -= 1
        return out

    def _run_definition(self, definition: Definition, arguments: Scope, out: Steps) -> Steps:
        try:
            self._nested(definition.statement.body, self.globals.new_child(dict(arguments)), out)
        except Jump as jump:
            if jump.args[0] != "return":
                raise
        return out

    def _size(self, block: Iterable[Statement], scope: Variables) -> tuple[int, int]:
        """The steps and the nesting of a block, estimated without running it."""
        cost = depth = 0
        for statement in block:
            inner, below = 0, 0
            with suppress(InputError):
                if statement.word == "box":
                    inner, below = self._size(statement.body, scope)
                elif statement.word == "for":  # The middle pass stands for them all.
                    _, name, values = self._loop(statement, scope)
                    if passes := _length(values):
                        middle = scope.new_child({name: values[passes // 2]})
                        inner, below = self._size(statement.body, middle)
                        inner = (inner + 1) * passes
                elif called := self.gates.defined.get(call_in(statement.text).name):
                    inner, below = called.cost, called.depth
            cost, depth = cost + 1 + inner, max(depth, below)
        return cost, depth + 1

    def _loop(self, statement: Statement, scope: Variables) -> tuple[Type, str, Any]:
        found = parts(r"(?s)for\b(.*?)(\w++)\s+in\b\s*(.+)", statement.text, "for int i in [0:3]")
        kind = self.evaluate.declared_type(found[1], scope)
        if not found[3].startswith("["):
            if not isinstance(values := self.evaluate(found[3], scope), list):
                raise InputError("A loop runs over a range [0:3], a set {1, 2} or an array.")
            return kind, found[2], values
        ends = [whole(self.evaluate(each, scope)) for each in found[3][1:-1].split(":")]
        if len(ends) not in (2, 3):
            raise InputError("Write a range as [first:last] or [first:step:last].")
        stride = ends[1] if len(ends) == 3 else 1
        return kind, found[2], inclusive_range(ends[0], stride, ends[-1])

    def _passes(self, statement: Statement, scope: Variables) -> Iterable[dict[str, Any]]:
        if statement.word == "for":
            limits.require_unrolled(self._size([statement], scope)[0])
            kind, name, values = self._loop(statement, scope)
            yield from (variable(name, kind, kind.cast(value)) for value in values)
            return
        for count in range(limits.MAX_WHILE + 2):
            require_at_most(count, limits.MAX_WHILE, "passes of a while", "See that it ends.")
            if not whole(self.evaluate(statement.text[len("while") :], scope)):
                return
            yield {}

    def _control(self, statement: Statement, scope: Variables, out: Steps) -> None:
        word = statement.word
        test = statement.text[len(word) :].strip()
        tested = self.evaluate(test, scope) if word in ("if", "while") else True
        if is_measured(tested):
            condition = truth(tested, self.wires.register_of)
            blocks = [statement.body, statement.otherwise][: 1 + bool(statement.otherwise)]
            self.branches += 1
            try:
                bodies = [self._nested(block, scope.new_child(), []) for block in blocks]
            except Jump as jump:
                raise InputError(f"qcwalk reads no {jump} that depends on a measurement.") from None
            self.branches -= 1
            out += self.wires.branch(word, condition, bodies)
            return
        if word in ("if", "box"):
            block = statement.body if whole(tested) else statement.otherwise
            self._nested(block, scope.new_child(), out)
            return
        for variables in self._passes(statement, scope):
            self.work += 1
            limits.require_unrolled(self.work)
            try:
                self._nested(statement.body, scope.new_child(variables), out)
            except Jump as jump:
                if jump.args[0] in ("return", "end"):
                    raise
                if jump.args[0] == "break":
                    break


def _length(values: Any) -> int:
    """`len` overflows on a huge range."""
    if isinstance(values, range):
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)

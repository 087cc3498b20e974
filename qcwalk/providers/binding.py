"""Aer's option `parameter_binds`: the values at which each circuit of a job is run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Parameter

from qcwalk.programs.program import Program
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, shown
from qcwalk.support.errors import InputError

_FORM = "as in [{t: [0.3, 0.6]}], which runs one circuit at two values of t"


def binds_per_circuit(binds: Any, circuits: int) -> Sequence[Mapping[Any, Any]]:
    """One dictionary for each circuit. One that stands alone, in no list, serves them all."""
    if isinstance(binds, Mapping):
        return [binds] * circuits
    if binds is None or (isinstance(binds, Sequence) and not binds):
        return [{}] * circuits
    if not isinstance(binds, Sequence) or not all(isinstance(each, Mapping) for each in binds):
        raise InputError(
            f"parameter_binds must be a list of dictionaries, {_FORM}; got {shown(binds)}."
        )
    if len(binds) != circuits:
        raise InputError(
            f"parameter_binds must have one dictionary for each circuit, {_FORM}; "
            f"got {len(binds)} for {circuits}."
        )
    return binds


def bound_programs(program: Program, binds: Mapping[Any, Any]) -> Iterator[Program]:
    """The program at each of its values. As in Aer, parameters that it lacks are passed over."""
    for key in binds:
        if not isinstance(key, Parameter):
            raise InputError(
                "The keys in parameter_binds must be Parameter objects, such as those of "
                f"circuit.parameters; got {shown(key)}."
            )
    program.require_bound(binds)
    if not program.parameters:
        yield program
        return
    columns = [_values(each, binds[each]) for each in program.parameters]
    if len({len(each) for each in columns if each.ndim}) > 1:
        raise InputError("In parameter_binds, every parameter needs as many values.")
    for row in np.column_stack(np.broadcast_arrays(*columns)).tolist():
        yield program.bound(dict(zip(program.parameters, row, strict=True)))


def _values(parameter: Any, given: Any) -> Reals:
    """A list of values, or one number that holds in every run."""
    name = f"{parameter.name} in parameter_binds"
    values = real_array(name, given)
    if not values.size:
        raise InputError(f"{name} needs at least one number.")
    return values

"""An experiment whose circuits may be short ones. They are fitted once, and their answers kept."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.tasks import Readout
from qcwalk.exact.state import GaussianState
from qcwalk.gaussian.state import FramedState
from qcwalk.models.ramp import Evolving
from qcwalk.programs.gate_counts import cz_count
from qcwalk.studies.experiment import Experiment, Outcome
from qcwalk.studies.short.judge import CircuitChoice, Judge
from qcwalk.studies.short.record import ShortCircuits
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track
from qcwalk.synthesis.compressed import preparation, require_mesh_room, state_aim, unitary_aim
from qcwalk.synthesis.options import DEFAULT_ERROR, CircuitOptions
from qcwalk.synthesis.short.aims import CheckedCircuit, StateAim


class Evolved(NamedTuple):
    """The state that a chain makes of `start` in a time."""

    chain: Evolving
    time: float
    start: GaussianState


class TargetState(NamedTuple):
    """A state to make, and what will be read from it."""

    state: Evolved | FramedState
    readouts: Sequence[Readout]


class _Made(NamedTuple):
    circuit: QuantumCircuit
    state: FramedState
    checked: CheckedCircuit
    choice: CircuitChoice | None = None


def _by_unitary(wanted: Evolved, tolerance: float, known: dict[float, CheckedCircuit]) -> _Made:
    """The starts of one study share the unitary of each time."""
    from qcwalk.synthesis.short.shortest import shortest  # It loads Numba.

    chain, start = wanted.start._in_shared_frame(wanted.chain)
    if wanted.time not in known:
        known[wanted.time] = shortest(unitary_aim(chain, wanted.time), tolerance)
    checked = known[wanted.time]
    circuit = preparation(wanted.start).compose(checked.circuit)
    return _Made(circuit, start.turned(checked.outcome), checked)


def _by_state(wanted: TargetState, infidelity: float, judge: Judge | None) -> _Made:
    from qcwalk.synthesis.short.shortest import by_depth, exact_circuit, shortest

    state, choice = wanted.state, None
    aim = state_aim(*state, exact_phase=False) if isinstance(state, Evolved) else StateAim(state)
    if judge:
        choice = judge.choose(aim.state, exact_circuit(aim), by_depth(aim), wanted.readouts)
    checked = choice.best if choice else shortest(aim, infidelity)
    return _Made(checked.circuit, aim.state.with_covariance(checked.outcome), checked, choice)


@dataclass(frozen=True)
class Shortenable(Experiment[Outcome]):
    """With the synthesis short, a `judge` picks the circuits, or a run has `kept` their answers."""

    judge: Judge | None = field(default=None, kw_only=True, repr=False)
    kept: ShortCircuits | None = field(default=None, kw_only=True, repr=False)

    @property
    @abstractmethod
    def _options(self) -> CircuitOptions:
        """How its circuits are built."""

    @abstractmethod
    def _target_states(self) -> list[TargetState]:
        """One for each short circuit."""

    @abstractmethod
    def _answers(self, state: FramedState, readouts: Sequence[Readout]) -> Sequence[float]:
        """The ideal values of the circuit that makes `state`."""

    @property
    def _is_short(self) -> bool:
        return self._options.synthesis == "short"

    def _for_device(self, device: Device, options: DeviceOptions) -> Self:
        if not self._is_short or self._options.infidelity or self._options.tolerance:
            return self
        if (judge := Judge.of(device, options, self.num_qubits)) is None:
            return self
        vars(self)["_was_judged"] = True
        return replace(self, judge=judge)

    def analyse(self, counts: Sequence[Mapping[str, int]], *, noisy: bool = True) -> Outcome:
        if "_was_judged" in vars(self) and "_fitted" not in vars(self):
            raise InputError(
                "A plan picked this experiment's short circuits for its device, and only its run "
                "has their answers. Use the run's result()."
            )
        return super().analyse(counts, noisy=noisy)

    @cached_property
    def _fitted(self) -> tuple[list[QuantumCircuit], ShortCircuits]:
        wanted, tolerance = self._target_states(), self._options.tolerance
        require_mesh_room(self.num_qubits + 1, len(wanted))
        allowed = tolerance or self._options.infidelity or DEFAULT_ERROR
        by_unitary = partial(_by_unitary, tolerance=allowed, known={})
        circuits, answers, facts, predictions = [], [], [], []
        for each in track(wanted, "Circuits"):
            if tolerance and isinstance(each.state, Evolved):
                made = by_unitary(each.state)
            else:
                made = _by_state(each, allowed, self.judge)
            circuits.append(made.circuit)
            answers.append(self._answers(made.state, each.readouts))
            facts.append(made.checked.circuit.metadata)
            predictions += [made.choice[1:]] if made.choice else []
        record = ShortCircuits(
            measure=facts[0]["measure"],
            allowed=None if self.judge else allowed,
            methods=tuple(each["method"] for each in facts),
            cz_count=np.array([*map(cz_count, circuits)]),
            error=np.array([each["error"] for each in facts]),
            answers=np.array(answers),
        )
        if predictions:
            own, exact_cz, exact = map(np.array, zip(*predictions, strict=True))
            record = replace(
                record, predicted_error=own, exact_cz_count=exact_cz, exact_predicted_error=exact
            )
        return circuits, record

    @property
    def _short(self) -> ShortCircuits | None:
        return self.kept or (self._fitted[1] if self._is_short else None)


def ideal_reading(state: FramedState, readout: Readout) -> list[float]:
    """The means of a readout's observables."""
    return [
        sum(
            value * state.expectation({("".join(readout.basis[q] for q in bits), bits): 1.0}).real
            for bits, value in terms
        )
        for terms in readout.observables
    ]

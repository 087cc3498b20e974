"""The simulator as a Qiskit backend."""

import inspect
import uuid
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, ForLoopOp, IfElseOp, Instruction, SwitchCaseOp
from qiskit.circuit.library import (
    Initialize,
    StatePreparation,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.providers import BackendV2, Options
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.backends.aerbackend import AerBackend
from qiskit_aer.noise import NoiseModel

from qcwalk.engines.estimate import effort_for
from qcwalk.engines.simulation import Simulation, warn_if_loose
from qcwalk.formats.circuits.basis import any_circuit
from qcwalk.noise.calibration import Calibration
from qcwalk.noise.conversion import error_model
from qcwalk.noise.from_calibration import model_of_calibration
from qcwalk.noise.learned import kept
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.program import Program
from qcwalk.programs.reader import read_program
from qcwalk.providers.binding import binds_per_circuit, bound_programs
from qcwalk.providers.job import FinishedJob, header_of, sampled_data
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import shown, suggestion, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.shots import MAX_SHOTS

_NEVER_NOISY = ("measure", "delay", "global_phase")
_BRANCHING = {"if_else": IfElseOp, "switch_case": SwitchCaseOp}


def _own_target(model: Any) -> Any:
    """Every gate on one or two qubits, or as in Aer only those that a noise model names."""
    gates = {n: g for n, g in get_standard_gate_name_mapping().items() if g.num_qubits <= 2}
    preparing = {"initialize": Initialize, "state_preparation": StatePreparation}
    variable = preparing | {"box": BoxOp, "for_loop": ForLoopOp} | _BRANCHING
    target = Target(num_qubits=None)
    wanted = {*model.basis_gates, *_NEVER_NOISY, "reset"} if isinstance(model, NoiseModel) else None
    for name, gate in (gates | variable | {"unitary": UnitaryGate}).items():
        if wanted is None or name in wanted or name in _BRANCHING:
            target.add_instruction(gate, name=name)
    for name in ("quantum_channel", "kraus"):  # Errors in the circuit, of any width.
        target.add_instruction(Instruction, name=name)
    return target


def _bound(circuits: list[Any], binds: Any) -> Iterator[tuple[QuantumCircuit, Program]]:
    for circuit, values in zip(circuits, binds_per_circuit(binds, len(circuits)), strict=True):
        refuse_saves(circuit)
        for program in bound_programs(read_program(circuit), values):
            yield circuit, program


class FreeFermionSimulator(BackendV2):
    """A Qiskit backend that runs matchgate circuits, with noise, on hundreds of qubits.

    Use it where you would use `AerSimulator`. A circuit may begin with any product state, end in
    any product basis, and be transpiled or not.

    Maps go to layers by these rules. A box is one layer if it has a ref, or if its pairs share no
    qubit. Other gates go into the earliest layer that the barriers allow, so the two CZ of a
    matchgate are two layers, as are ``rxx`` and ``ryy``. Noise acts after its layer, unless
    `InjectNoise` says "before" or the box measures. A one-qubit gate on a qubit that a layer leaves
    idle comes before the noise only if it is written before the layer. A map is on the qubits of
    its box in ascending order, or on all of the circuit's. A list of maps alone has one for each
    distinct layer, or else for every layer in turn. A layer with no model and a negative rate are
    refused. A layer that is only a part of a learned one, or has other gates, gets that model with
    an `AccuracyWarning`.

    Some errors of an Aer `NoiseModel` are left out, with an `AccuracyWarning`: those on composite
    gates that Aer would have to open, those on a ``pauli`` gate or one of three qubits inside a box
    or loop, and readout errors on several qubits at once. Its custom passes, other than relaxation,
    are refused. An error in the circuit on more than two qubits must be a Pauli error, or a product
    of errors on one or two. QPY keeps only Kraus operators, which are read on up to 5 qubits.

    Args:
        noise: A `Noise`, a number for its `depolarising`, an Aer `NoiseModel`, or learned noise.
            That is a `PauliLindbladMap` for every layer of two-qubit gates, a dictionary or list
            of (layer, map), or a result of the Runtime's noise learner. A layer is given by its
            pairs of qubits, as a circuit or a box, or by the ref of its `InjectNoise`. A list of
            maps alone goes by the order in which the circuit's layers first appear.
        **options: Defaults for `run`, from those below.

    Keyword Args:
        shots: For each circuit. By default 1,024.
        memory: Whether to keep every shot beside the counts. By default not.
        seed_simulator: Equal seeds give equal counts. By default a fresh one is drawn.
        noise_model: A `Noise`, a number, an Aer `NoiseModel` or Pauli–Lindblad maps of layers.
        max_parallel_threads: The most threads, or 0 for no limit. Counts do not depend on it.
        parameter_binds: For each circuit, a dictionary with a list of values for each parameter.

    Raises:
        InputError: For an option that Aer does not have either, or both `noise` and `noise_model`.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(100)
        >>> _ = circuit.x(0), [circuit.iswap(j, j + 1) for j in range(99)]
        >>> circuit.measure_all()
        >>> counts = qw.FreeFermionSimulator().run(circuit, shots=10).result().get_counts()
        >>> counts == {"1" + "0" * 99: 10}
        True
    """

    def __init__(self, noise: Any = None, **options: Any) -> None:
        super().__init__(name="free_fermion", backend_version="1")
        if noise is not None and options.get("noise_model") is not None:
            raise InputError("Give noise or noise_model, not both.")
        self._calibration: Calibration | None = None
        self._calibrated = ErrorModel()
        self._targets: dict[frozenset[str] | None, Any] = {}
        self.set_options(**options | ({} if noise is None else {"noise_model": noise}))

    @classmethod
    def from_backend(
        cls, backend: Any, *, idling: bool = True, **options: Any
    ) -> "FreeFermionSimulator":
        """A simulator with a device's gates, couplers and calibrated errors.

        Every gate runs as late as possible, and a qubit that is still in |0⟩ does not decay. A 0
        and a 1 are each misread with their own calibrated chance, where Aer takes the mean of the
        two. Without `idling` and with the same readout, means agree with
        `AerSimulator.from_backend` to 1e-6.

        Args:
            backend: A `BackendV2` or its `Target`. An Aer backend gives its noise model.
            idling: Whether a qubit decays while it waits for others. Without this it decays only in
                gates and in the circuit's own delays, as in `AerSimulator.from_backend`.
            **options: Defaults for `run`, from those below.

        Keyword Args:
            shots: For each circuit. By default 1,024.
            memory: Whether to keep every shot beside the counts. By default not.
            seed_simulator: Equal seeds give equal counts. By default a fresh one is drawn.
            noise_model: A `Noise`, a number, an Aer `NoiseModel` or Pauli–Lindblad maps of layers.
            max_parallel_threads: The most threads, or 0 for no limit. Counts do not depend on it.
            parameter_binds: For each circuit, a dictionary with a list of values for each
                parameter.

        Returns:
            The simulator. Transpile circuits for it as for the device.

        Raises:
            InputError: If `backend` has no target.

        Example:
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> qw.FreeFermionSimulator.from_backend(GenericBackendV2(3)).num_qubits
            3
        """
        target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
        if not isinstance(target, Target):
            raise InputError(f"backend must be a BackendV2 or a Target; got {shown(backend)}.")
        is_simulator = isinstance(backend, AerBackend | FreeFermionSimulator)
        # A fake device has a noise model too once it has run, which is only Aer's view of it.
        model = getattr(backend.options, "noise_model", None) if is_simulator else None
        simulator = cls(**{"noise_model": model} | options)
        if isinstance(backend, AerSimulator) and backend.coupling_map is None:
            return simulator  # It stands for no device, and its width is only Aer's memory.
        own = calibration_of(backend) if isinstance(backend, FreeFermionSimulator) else None
        simulator._calibration = calibration = own or Calibration.of(backend)
        simulator._calibrated = model_of_calibration(calibration, bool(idling))
        if target is not backend:
            simulator.name = f"free_fermion({backend.name})"
        return simulator

    @classmethod
    def _default_options(cls) -> Any:
        return Options(
            shots=1024,
            memory=False,
            seed_simulator=None,
            noise_model=None,
            max_parallel_threads=0,
            parameter_binds=None,
        )

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        known = dict(self.options.items())
        options = {"noise_model" if name == "noise" else name: v for name, v in options.items()}
        if options.keys() - known.keys():  # Aer's other options only say how Aer should compute.
            idle = dict(AerSimulator._default_options().items()).keys() - known.keys()
            options = {name: value for name, value in options.items() if name not in idle}
        for name in options.keys() - known.keys():
            raise InputError(
                f"FreeFermionSimulator has no option {name!r}.{suggestion(name, known)} "
                f"It has {', '.join(known)}."
            )
        if "noise_model" in options:
            options["noise_model"] = kept(options["noise_model"])
            error_model(options["noise_model"])
        return options

    def set_options(self, **options: Any) -> None:
        """Change the defaults for `run`.

        Args:
            **options: Any of those below.

        Keyword Args:
            shots: For each circuit. By default 1,024.
            memory: Whether to keep every shot beside the counts. By default not.
            seed_simulator: Equal seeds give equal counts. By default a fresh one is drawn.
            noise_model: A `Noise`, a number, an Aer `NoiseModel` or Pauli–Lindblad maps of layers.
            max_parallel_threads: The most threads, or 0 for no limit. Counts do not depend on it.
            parameter_binds: For each circuit, a dictionary with a list of values for each
                parameter.

        Raises:
            InputError: For an option that Aer does not have either.

        Example:
            >>> simulator = qw.FreeFermionSimulator()
            >>> simulator.set_options(shots=100)
            >>> simulator.options.shots
            100
        """
        super().set_options(**self._checked(options))

    @property
    def target(self) -> Any:
        """The gates that `transpile` may use."""
        if self._calibration is not None:
            return self._calibration.target
        model = self.options.noise_model
        key = frozenset(model.basis_gates) if isinstance(model, NoiseModel) else None
        if key not in self._targets:
            self._targets[key] = _own_target(model)
        return self._targets[key]

    @property
    def description(self) -> str | None:
        """Text of your own about the backend, as for any in Qiskit."""
        # Aer's primitives and the Runtime's replace any other backend by an `AerSimulator`, and
        # offer no hook. This is the first thing that they ask of it.
        _refuse_replacement(self)
        return self._description

    @description.setter
    def description(self, text: str | None) -> None:
        self._description = text

    @property
    def simulator(self) -> bool:
        """Whether it stands for no device, so that the Runtime need not check circuits for one."""
        return self._calibration is None

    @property
    def max_circuits(self) -> None:
        """A job may hold any number of circuits."""
        return None

    def run(self, run_input: Any, **options: Any) -> Any:
        """Sample one circuit, or a list of them.

        Gates on each pair are merged back into matchgates, and the swaps of routing are followed. A
        condition is on a bit or a register, or is an ``expr`` of comparisons and logic, and
        ``store`` may write to bits. A condition sees a bit as it was read, with its readout error,
        and a branch's noise acts only if it is taken. A branch may not turn a free axis or swap
        qubits. ``while_loop``, arithmetic in conditions and Aer's ``save_`` instructions are
        refused.

        Different seeds, and the circuits of one job, are independent. Shots are drawn in batches,
        so only the counts grow with them, unless `memory` is set. In `parameter_binds` a number may
        stand for a list, and one dictionary outside a list serves every circuit.

        Args:
            run_input: Matchgate circuits. They may measure, reset and branch in mid-circuit.
            **options: Those below, for this call alone. Aer's other options, such as `method`, are
                accepted and have no effect.

        Keyword Args:
            shots: For each circuit. By default 1,024.
            memory: Whether to keep every shot beside the counts. By default not.
            seed_simulator: Equal seeds give equal counts. By default a fresh one is drawn.
            noise_model: A `Noise`, a number, an Aer `NoiseModel` or Pauli–Lindblad maps of layers.
            max_parallel_threads: The most threads, or 0 for no limit. Counts do not depend on it.
            parameter_binds: For each circuit, a dictionary with a list of values for each
                parameter.

        Returns:
            A finished job, whose counts have Qiskit's keys. In each result's metadata,
            ``pauli_approximation`` says whether some noise had to be approximated, and
            ``twirled_errors`` names it. `occupations` needs no such approximation.

        Raises:
            InputError: For a gate that is no matchgate, or a reset or a measurement in mid-circuit
                that is not along its qubit's free axis. It is named.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> circuit = QuantumCircuit(3)
            >>> _ = circuit.x(1), circuit.iswap(1, 2), circuit.measure_all()
            >>> qw.FreeFermionSimulator().run(circuit, shots=10).result().get_counts()
            {'100': 10}
        """
        options = self._checked(options)
        given = {name: value for name, value in options.items() if value is not None}
        chosen = dict(self.options.items()) | given
        shots = whole_number("shots", chosen["shots"])
        require_at_most(shots, MAX_SHOTS, "shots", "Use fewer.")
        seed = chosen["seed_simulator"]
        seed = whole_number(
            "seed_simulator", np.random.default_rng().integers(2**63) if seed is None else seed, 0
        )
        threads = whole_number("max_parallel_threads", chosen["max_parallel_threads"], 0) or None
        listed = list(run_input) if isinstance(run_input, list | tuple) else [run_input]
        circuits = list(_bound([any_circuit(each) for each in listed], chosen["parameter_binds"]))
        if chosen["memory"]:
            size = shots * sum(70 + each.num_clbits // 4 for each, _ in circuits)
            require_memory(size, "Keeping every shot", "Use fewer shots, or memory=False.")
        start, model, results = perf_counter(), model_of(self, options), []
        for index, (circuit, program) in enumerate(track(circuits, "Circuits")):
            noisy = Simulation(program, model)
            own = np.random.SeedSequence(seed, spawn_key=(index,))
            results.append(
                {
                    "shots": shots,
                    "success": True,
                    "status": "DONE",
                    "seed_simulator": seed,
                    "data": sampled_data(noisy, shots, own, threads, bool(chosen["memory"])),
                    "header": header_of(circuit),
                    "metadata": {
                        "method": "free_fermion",
                        "pauli_approximation": noisy.fermions.is_approximate,
                        "twirled_errors": list(noisy.fermions.twirled),
                    },
                }
            )
        outcome = {
            "backend_name": self.name,
            "backend_version": self.backend_version,
            "job_id": str(uuid.uuid4()),
            "success": True,
            "status": "COMPLETED",
            "time_taken": perf_counter() - start,
            "results": results,
        }
        return FinishedJob(self, Result.from_dict(outcome))

    def occupations(
        self, circuit: QuantumCircuit, *, tolerance: float = 1e-5, max_bond: int | None = None
    ) -> Reals:
        """The probability of reading 1 under the noise, readout errors included, with no shots.

        Args:
            circuit: Any gates, free or not, and any errors. It needs no measurements.
            tolerance: The error at which an engine may stop. Most circuits have none at all.
            max_bond: The largest bond dimension of the matrix product engine.

        Returns:
            One value for each classical bit, bit 0 first. If nothing is measured, one for each
            qubit, in their order before any transpiling.

        Warns:
            AccuracyWarning: With the estimated error, if that is above the tolerance.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> circuit = QuantumCircuit(3)
            >>> _ = circuit.x(1), circuit.iswap(1, 2)
            >>> qw.FreeFermionSimulator(qw.Noise(readout=0.02)).occupations(circuit).round(3)
            array([0.02, 0.02, 0.98])
        """
        effort = effort_for(tolerance, max_bond)
        means = Simulation.of(circuit, model_of(self)).occupations(effort)
        warn_if_loose(means, effort, "These occupations")
        return means.values


def model_of(simulator: FreeFermionSimulator, options: dict[str, Any] | None = None) -> ErrorModel:
    """The noise in the `options` of one call, or else the simulator's own, or else its device's."""
    noise = (options or {}).get("noise_model", simulator.options.noise_model)
    return simulator._calibrated if noise is None else error_model(noise)


def calibration_of(simulator: FreeFermionSimulator) -> Calibration | None:
    """That of the device that a simulator stands for, if any."""
    return simulator._calibration


def _refuse_replacement(simulator: FreeFermionSimulator) -> None:
    """Aer may copy only a device's calibration, and only where the user asks it to."""
    frame, callers = inspect.currentframe(), list[str]()
    while frame is not None and len(callers) < 4:
        callers.append(f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}")
        frame = frame.f_back
    copier, asker = [*callers, "", ""][2:4]
    if not (copier.startswith("qiskit_aer.") and copier.endswith(".from_backend")):
        return
    is_device = calibration_of(simulator) is not None and simulator.options.noise_model is None
    if asker.startswith("qiskit_aer.") or not is_device:
        raise InputError(
            "Aer's primitives and the Runtime's would run Aer in place of this simulator, and not "
            "with its noise. Use qcwalk.Sampler.from_backend(simulator) or "
            "qcwalk.Estimator.from_backend(simulator), which take the same pubs."
        )


def refuse_saves(circuit: QuantumCircuit) -> None:
    """Aer's Estimator adds such instructions too."""
    for name in circuit.count_ops():
        if name.startswith("save_"):
            raise InputError(
                f"The operation {name!r} is Aer's own, and this simulator gives only counts. "
                "Remove it, and use measurements, qcwalk.Estimator or occupations."
            )

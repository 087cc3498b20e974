"""The engines as Qiskit's Sampler."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import starmap
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qcwalk.engines.scans import bound_at
from qcwalk.engines.simulation import Simulation
from qcwalk.providers.primitive import (
    FinishedPrimitiveJob,
    PrimitiveOptions,
    model_for,
    read_pub,
    simulator_for,
)
from qcwalk.support.arrays import Numbers
from qcwalk.support.checks import whole_number
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.shots import MAX_SHOTS


def _drawn(
    simulation: Simulation, shots: int, seed: np.random.SeedSequence
) -> tuple[Iterator[Numbers], str, list[str]]:
    """Batches of bits, their engine, and the errors that it twirled.

    Where the fermions would refuse or approximate, small separate parts take the density matrix.
    """
    engine = None if simulation.has_exact_shots() else simulation.channels
    if engine and (batches := engine.shots(shots, seed)):
        return batches, "density_matrix", []
    return simulation.shots(shots, seed), "free_fermion", simulation.fermions.twirled


class Sampler(BaseSamplerV2):
    """Qiskit's Sampler for matchgate circuits, with noise, on hundreds of qubits.

    A circuit may measure, reset and branch in mid-circuit. One of up to 10 qubits that measures
    only at its end may have any gates. Under a `Noise`, a gate with a parameter has the errors of
    a generic angle at every value.

    Args:
        noise: Whatever `FreeFermionSimulator` takes, or a backend, as for `from_backend`.
        seed: With a whole number, equal calls give equal shots. A NumPy `Generator` moves on.
        default_shots: For the calls and pubs that give none.

    Attributes:
        options: It holds `default_shots`. The Runtime's other options can be set too. They have
            no effect, and those that would change a device's numbers warn.

    Raises:
        InputError: If `noise` cannot be read, or a number is out of range.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(100)
        >>> _ = circuit.x(0), [circuit.iswap(j, j + 1) for j in range(99)], circuit.measure_all()
        >>> data = qw.Sampler().run([circuit], shots=10).result()[0].data
        >>> data.meas.get_counts() == {"1" + "0" * 99: 10}
        True
    """

    def __init__(self, noise: Any = None, seed: Any = None, *, default_shots: int = 1024) -> None:
        is_source = seed is None or isinstance(seed, np.random.Generator)
        self._seed = seed if is_source else whole_number("seed", seed, 0)
        self._model = model_for(noise)
        self.options = PrimitiveOptions(default_shots=whole_number("default_shots", default_shots))

    @property
    def default_shots(self) -> int:
        """For the calls and pubs that give none."""
        return whole_number("default_shots", self.options.default_shots)

    @classmethod
    def from_backend(
        cls, backend: Any, *, idling: bool = True, seed: Any = None, default_shots: int = 1024
    ) -> "Sampler":
        """A Sampler with a device's calibrated errors.

        Args:
            backend: A `BackendV2` or its `Target`. A simulator gives its noise.
            idling: Whether a qubit decays while it waits for others.
            seed: With a whole number, equal calls give equal shots.
            default_shots: For the calls and pubs that give none.

        Returns:
            The Sampler. Transpile circuits for the device.

        Raises:
            InputError: If `backend` has no target.

        Example:
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> qw.Sampler.from_backend(GenericBackendV2(2)).default_shots
            1024
        """
        return cls(simulator_for(backend, idling), seed, default_shots=default_shots)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        """Sample each circuit at each set of parameter values.

        Args:
            pubs: Each is a circuit, or (circuit, values), or (circuit, values, shots).
            shots: For the pubs that have none of their own.

        Returns:
            A finished job. Each pub's data has a `BitArray` for each classical register. Its
            metadata names the ``engines`` and any ``approximations``.

        Raises:
            InputError: For a gate that is no matchgate, in a circuit that needs them. It is named.

        Example:
            >>> from qiskit.circuit import Parameter, QuantumCircuit
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.rxx(Parameter("t"), 0, 1), circuit.measure_all()
            >>> bits = qw.Sampler().run([(circuit, [[0.0], [1.0]])], shots=5).result()[0].data.meas
            >>> bits.shape, bits[0].get_counts()
            ((2,), {'00': 5})
        """
        shots = self.default_shots if shots is None else whole_number("shots", shots)
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        for pub in coerced:
            require_at_most(pub.shots, MAX_SHOTS, "shots", "Use fewer.")
            if not pub.circuit.cregs:
                message = "A circuit has no classical register, so its result is empty. Measure it."
                warnings.warn(message, UserWarning, stacklevel=2)
        size = sum(
            pub.size * pub.shots * ((len(register) + 7) // 8)
            for pub in coerced
            for register in pub.circuit.cregs
        )
        require_memory(size, "Keeping every shot", "Use fewer shots.")
        entropy = int(np.random.default_rng(self._seed).integers(2**63))
        return FinishedPrimitiveJob([self._result(entropy, *each) for each in enumerate(coerced)])

    def _result(self, entropy: int, number: int, pub: Any) -> Any:
        circuit, (program, values) = pub.circuit, read_pub(pub)
        columns = {
            each.name: [circuit.find_bit(bit).index for bit in each] for each in circuit.cregs
        }
        packed = {
            name: np.zeros((len(values), pub.shots, (len(own) + 7) // 8), np.uint8)
            for name, own in columns.items()
        }
        engines, twirled = set[str](), set[str]()
        programs = bound_at(program, self._model, values) if program.of_kind("measure") else ()
        for row, simulation in enumerate(starmap(Simulation, programs)):
            seed, done = np.random.SeedSequence(entropy, spawn_key=(number, row)), 0
            batches, engine, errors = _drawn(simulation, pub.shots, seed)
            engines.add(engine)
            twirled.update(errors)
            for bits in batches:
                for name, own in columns.items():
                    lowest_first = np.packbits(bits[:, own], axis=1, bitorder="little")
                    packed[name][row, done : done + len(bits)] = lowest_first[:, ::-1]
                done += len(bits)
        arrays = {
            name: BitArray(each.reshape(pub.shape + each.shape[1:]), len(columns[name]))
            for name, each in packed.items()
        }
        metadata = {
            "shots": pub.shots,
            "circuit_metadata": circuit.metadata,
            "engines": sorted(engines),
            "approximations": [f"twirled errors on {each}" for each in sorted(twirled)],
        }
        return SamplerPubResult(DataBin(**arrays, shape=pub.shape), metadata)

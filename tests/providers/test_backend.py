"""The simulator as a Qiskit user meets it."""

import pickle

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import qcwalk as qw
from tests.densities import bricks, depolarising_on, measured, ones
from tests.oracles import chi_square_chance

Simulator = qw.FreeFermionSimulator


def counts_of(circuit, simulator=None, **options):
    options = {"shots": 20_000, "seed_simulator": 1} | options
    return (simulator or Simulator()).run(circuit, **options).result().get_counts()


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("target", ["own", "model", "device"])
def test_a_transpiled_circuit_gives_the_same_counts(level, target):
    circuit = bricks(5, 2, level, "tilted")
    backend = {
        "own": Simulator,
        "model": lambda: Simulator(depolarising_on(cz=0.1)),
        "device": lambda: Simulator.from_backend(FakeGuadalupeV2()),
    }[target]()
    assert isinstance(backend, BackendV2)
    placed = transpile(measured(circuit), backend, optimization_level=level, seed_transpiler=1)
    assert chi_square_chance(counts_of(placed), Statevector(circuit).probabilities()) > 1e-3


def test_routing_with_noisy_swaps_is_undone():
    circuit = bricks(4, 1, 0)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(8),
        basis_gates=["cz", "u"],
        initial_layout=[0, 5, 2, 7],
        optimization_level=0,
        seed_transpiler=1,
    )
    wanted = ones(Statevector(circuit).probabilities())
    assert Simulator().occupations(routed) == pytest.approx(wanted, abs=1e-10)
    noisy = Simulator(qw.Noise(0.01, one_qubit=0))
    direct = abs(noisy.occupations(circuit) - wanted).sum()
    assert abs(noisy.occupations(routed) - wanted).sum() > 1.3 * direct


def test_registers_order_memory_and_idle_qubits_are_as_in_aer():
    first, second = ClassicalRegister(2, "a"), ClassicalRegister(3, "b")
    circuit = QuantumCircuit(QuantumRegister(156), first, second, name="wide", metadata={"k": 1})
    circuit.x([150, 9, 70])
    circuit.iswap(150, 3)
    circuit.swap(9, 100)
    circuit.measure([3, 150, 100, 3], [second[2], first[0], first[1], second[0]])
    theirs = AerSimulator(method="stabilizer")
    plain = transpile(circuit, basis_gates=["cx", "h", "s", "x"], optimization_level=0)
    wanted = theirs.run(plain, shots=3, memory=True).result()
    for each in (circuit, plain):
        found = Simulator().run([each, measured(bricks(2, 1, 0))], shots=3, memory=True).result()
        assert found.get_counts("wide") == wanted.get_counts() == {"101 10": 3}
        assert found.get_memory(0) == wanted.get_memory()
        assert found.results[0].header["metadata"] == {"k": 1}
    assert Simulator().occupations(circuit).tolist() == pytest.approx([0, 1, 1, 0, 1])


def test_separate_lines_each_have_ends_of_their_own():
    circuit = QuantumCircuit(7)
    circuit.compose(bricks(3, 2, 1), [6, 0, 3], inplace=True)
    circuit.compose(bricks(3, 2, 2), [1, 5, 2], inplace=True)
    circuit.ry(1.0, 4)
    chances = Statevector(circuit).probabilities()
    assert chi_square_chance(counts_of(measured(circuit)), chances) > 1e-3


def test_the_primitives_work():
    circuit, simulator = bricks(4, 2, 3, "tilted"), Simulator()
    sampler = BackendSamplerV2(backend=simulator, options={"seed_simulator": 2})
    counts = sampler.run([measured(circuit)], shots=20_000).result()[0].data.meas.get_counts()
    assert chi_square_chance(counts, Statevector(circuit).probabilities()) > 1e-3
    operators = [SparsePauliOp(["XIYZ", "IZZI"], [1, 0.5]), SparsePauliOp("YXXI")]
    estimator = BackendEstimatorV2(backend=simulator, options={"seed_simulator": 2})
    values = estimator.run([(circuit, operators)], precision=0.005).result()[0].data.evs
    wanted = [Statevector(circuit).expectation_value(each).real for each in operators]
    assert values == pytest.approx(wanted, abs=0.025)


def test_parameter_binds_initialize_and_a_circuit_with_no_measurement():
    angle, circuit = Parameter("angle"), QuantumCircuit(2)
    circuit.initialize("10")
    circuit.rx(angle, 0)
    binds = [{angle: [0, np.pi]}]
    for each in (measured(circuit), transpile(measured(circuit), basis_gates=["cz", "u"])):
        assert counts_of(each, parameter_binds=binds, shots=2) == [{"10": 2}, {"11": 2}]
    assert Simulator().run(bricks(2, 1, 0)).result().data() == {}


def flips(name, *angles):
    circuit = QuantumCircuit(2, name=name)
    for qubit, angle in enumerate(angles):
        circuit.rx(angle, qubit)
    circuit.measure_all()
    return circuit


def test_bound_circuits_keep_their_names_and_pass_over_spare_parameters_as_on_aer():
    t, u = Parameter("t"), Parameter("u")
    circuits = [flips("first", t), flips("fixed", np.pi), flips("second", 0, u)]
    binds = [{t: [0, np.pi], u: [np.pi]}] * 3
    ours, aers = (s.run(circuits, parameter_binds=binds) for s in (Simulator(), AerSimulator()))
    assert ours.result().get_counts() == aers.result().get_counts()
    names = [each.header["name"] for each in ours.result().results]
    assert names == ["first", "first", "fixed", "second"]
    assert ours.result().get_counts(circuits[2]) == {"10": 1024}
    assert ours.cancel() is aers.cancel() is False
    assert ours.done()


def test_parameter_binds_in_their_shorter_forms():
    t, u = Parameter("t"), Parameter("u")
    for binds in ([{t: np.pi}], {t: [np.pi]}, {t: np.pi}, ({t: np.array([np.pi])},)):
        assert counts_of(flips("a", t), parameter_binds=binds, shots=2) == {"01": 2}
    both = counts_of(flips("a", t, u), parameter_binds={t: [0, np.pi], u: np.pi}, shots=2)
    assert both == [{"10": 2}, {"11": 2}]
    for binds, cause in [
        ([{t: 0.3}, {t: 0.6}], "one dictionary for each circuit"),
        ([0.3], "list of dictionaries"),
        ({"t": [0.3]}, "Parameter objects"),
        ({t: [0.3]}, "unbound parameters"),
        ({t: [0, 1], u: [0]}, "as many values"),
        *(({t: bad, u: 0}, "t in parameter_binds") for bad in ([], "x", [1j], [[0]], [0, [1]])),
        ({t: np.nan, u: 0}, "finite"),
    ]:
        with pytest.raises(qw.InputError, match=cause):
            Simulator().run(flips("a", t, u), parameter_binds=binds)


@pytest.mark.parametrize("method", ["initialize", "prepare_state"])
def test_a_product_state_may_be_given_by_its_amplitudes(method):
    state = Statevector.from_label("1r") ^ random_statevector(2, 1) ^ random_statevector(2, 2)
    circuit, steps = QuantumCircuit(4), bricks(4, 1, 0)
    getattr(circuit, method)(state)
    circuit.compose(steps, inplace=True)
    wanted = ones(state.evolve(steps).probabilities())
    for each in (circuit, transpile(circuit, Simulator(), optimization_level=1)):
        assert Simulator().occupations(each) == pytest.approx(wanted, abs=1e-10)
    entangled = QuantumCircuit(4)
    getattr(entangled, method)(random_statevector(16, 3))
    with pytest.raises(qw.InputError, match=r"initialize|state_preparation"):
        Simulator().run(entangled)


def test_aers_options_copies_and_a_plain_aer_backend_change_nothing():
    circuit, simulator = measured(bricks(40, 1, 0)), Simulator(0.01)
    wanted = counts_of(circuit, simulator, shots=20)
    for other in (
        Simulator(0.01, method="statevector", device="CPU"),
        pickle.loads(pickle.dumps(simulator)),
        Simulator.from_backend(AerSimulator(), noise_model=0.01),
    ):
        assert counts_of(circuit, other, shots=20, max_parallel_experiments=0) == wanted


def test_counts_depend_on_the_seed_alone():
    circuit, simulator = measured(bricks(30, 3, 0)), Simulator(0.01)
    one, two = (counts_of(circuit, simulator, shots=3000, max_parallel_threads=n) for n in (1, 3))
    assert one == two
    first, second = counts_of([circuit, circuit], simulator, shots=3000)
    other = counts_of(circuit, simulator, shots=3000, seed_simulator=2)
    assert first == one
    assert len(first.keys() & second.keys()) < 30 and len(second.keys() & other.keys()) < 30


def spoiled(spoil):
    circuit = QuantumCircuit(4, 4)
    circuit.compose(bricks(4, 1, 0), inplace=True)
    spoil(circuit)
    return circuit.compose(bricks(4, 1, 1))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda circuit: circuit.rzz(0.3, 1, 2), "'rzz' on qubits 1, 2"),
        (lambda circuit: (circuit.h(2), circuit.reset(2), circuit.h(2)), "'reset' on qubit 2"),
        (
            lambda circuit: (circuit.h(1), circuit.measure(1, 0), circuit.h(1)),
            "'measure' on qubit 1",
        ),
        (lambda circuit: circuit.rxx(0.3, 3, 0), "'rxx' on qubits 3, 0 closes a ring"),
        (lambda circuit: circuit.rxx(0.3, 1, 3), "'rxx' on qubits 1, 3 gives a qubit a third"),
        (lambda circuit: circuit.ccx(0, 1, 2), "'ccx'"),
        (lambda circuit: circuit.save_statevector(), "'save_statevector'"),
    ],
)
@pytest.mark.parametrize("noise", [None, 0.01])
def test_what_cannot_be_simulated_is_named(spoil, words, noise):
    with pytest.raises(qw.InputError, match=words):
        Simulator(noise).run(spoiled(spoil))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Simulator("loud"), "noise must be"),
        (lambda: Simulator(seed=1), "no option 'seed'"),
        (lambda: Simulator.from_backend(3), "backend must be"),
        (lambda: Simulator().run(bricks(2, 1, 0), shots=0), "shots"),
        (lambda: Simulator().run("circuit"), "must be a QuantumCircuit"),
        (lambda: Simulator.from_backend(FakeGuadalupeV2()).run(bricks(2, 1, 0)), "Transpile"),
    ],
)
def test_mistakes_are_explained(call, words):
    with pytest.raises(qw.InputError, match=words):
        call()

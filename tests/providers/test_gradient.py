"""Slopes against finite differences of Qiskit's and Aer's Estimators."""

import gc
import warnings
import weakref

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import (
    PauliEvolutionGate,
    RXGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, PauliLindbladMap, SparseObservable, SparsePauliOp
from qiskit.synthesis import QDrift
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, pauli_error
from qiskit_aer.primitives import EstimatorV2
from scipy.optimize import minimize

import qcwalk as qw
from qcwalk.engines import adjoint, slopes
from qcwalk.providers import gradient as provider

A, B = Parameter("a"), Parameter("b")
ROTATIONS = [
    gate
    for gate in get_standard_gate_name_mapping().values()
    if gate.params and gate.name != "delay"
]


def aer(model=None):
    options = {"method": "density_matrix", "noise_model": model, "max_parallel_threads": 1}
    return EstimatorV2(options={"backend_options": options})


def assert_agrees(circuit, observable, values, noise=None, estimator=None, atol=2e-8):
    steps = 1e-5 * np.eye(len(values))
    points = values + np.vstack([0 * steps[:1], steps, -steps])
    job = (estimator or StatevectorEstimator()).run([(circuit, observable, points)])
    means = job.result()[0].data.evs
    expected = np.subtract(*means[1:].reshape(2, -1)) / 2e-5
    value, found = qw.gradient(circuit, observable, values, noise)
    assert abs(expected).max() > 1e-3
    np.testing.assert_allclose([value, *found], [means[0], *expected], rtol=0, atol=atol)


def any_observable(width, seed=0):
    random = np.random.default_rng(seed)
    labels = ["".join(random.choice([*"IXYZ"], width)) for _ in range(12)]
    return SparsePauliOp([*labels, "I" * width], random.normal(size=13))


def tilted(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.u(0.4 + qubit, 0.3 * qubit, 0.1, qubit)
    return circuit


def ising(width, layers):
    angles, circuit = iter(ParameterVector("t", 2 * layers)), QuantumCircuit(width)
    for _ in range(layers):
        bond, field = next(angles), next(angles)
        for low in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rxx(bond, low, low + 1)
        circuit.rz(field, range(width))
    bonds = [("XX", [j, j + 1], -1) for j in range(width - 1)]
    fields = [("Z", [j], -0.7) for j in range(width)]
    return circuit, SparsePauliOp.from_sparse_list(bonds + fields, width)


def decay():
    model, damping = NoiseModel(), amplitude_damping_error(0.05)
    model.add_all_qubit_quantum_error(damping, ["rz", "ry"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.04, 1).tensor(damping), ["rxx", "cx"])
    return model


@pytest.fixture(params=["pure", "mixed", "shifts"])
def noise_free_route(request, monkeypatch):
    """A start that sends a circuit down each route: a reset makes the state a mixed one."""
    if request.param == "shifts":
        monkeypatch.setattr(slopes, "_BITS_OF_EACH", 0)
        monkeypatch.setattr(slopes, "_BITS_OF_ONE", 0)
    circuit = QuantumCircuit(3)
    if request.param == "mixed":
        circuit.reset(0)
    return circuit.compose(tilted(3))


@pytest.mark.parametrize("scale", [0, 1])
def test_every_standard_gate(noise_free_route, scale):
    circuit, angles = noise_free_route, iter(ParameterVector("t", 60))
    for number, gate in enumerate(ROTATIONS):
        on = [(number + each) % 3 for each in range(gate.num_qubits)][:: (-1) ** (number // 2)]
        circuit.append(gate.base_class(*(next(angles) for _ in gate.params)), on)
    values = scale * np.random.default_rng(1).uniform(-4, 4, circuit.num_parameters)
    assert_agrees(circuit, any_observable(3), values)


@pytest.mark.parametrize("is_free", [True, False])
def test_expressions(is_free):
    circuit = QuantumCircuit(3, global_phase=Parameter("phase"))
    angles = [A * B, A / B, (2 * A).sin(), B.exp() - A, A**3, B.log(), (A - B).abs(), A.arctan()]
    for number, angle in enumerate([*angles, B**A, 1 / (1 + A * A), A.arccos(), B.tan(), -A]):
        circuit.rxx(angle, number % 2, number % 2 + 1)
        (circuit.rz if is_free else circuit.ry)(0.3 + angle, number % 3)
    assert_agrees(circuit, any_observable(3), np.array([0.3, 0.8, 0.5]), atol=2e-7)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_evolution_gate_and_unused_qubits():
    circuit = QuantumCircuit(5).compose(tilted(3), range(3))
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XXY", "ZZY"], [0.7, -0.2]), A), range(3))
    circuit.rx(B, 3)
    observable = SparsePauliOp(["ZIIXZ", "XIZII", "IIZIY"])
    assert_agrees(circuit, observable, np.array([0.0, 0.4]))
    assert qw.gradient(circuit, observable, [0.2, 0.4])[1][1] == 0
    assert qw.gradient(circuit, "IIIII", [0.2, 0.4])[0] == 1


@pytest.mark.parametrize("width", [2, 5, 8])
def test_noise_against_aer(width, monkeypatch):
    monkeypatch.setattr(adjoint, "_STORED_BYTES", 0)
    circuit, energy = ising(width, 2)
    circuit.ry(A, 0)
    circuit.cx(width - 1, 0)
    values = np.array([0.5, 0.0, 0.3, np.pi / 2, -0.8])
    assert_agrees(circuit, energy + any_observable(width), values, decay(), aer(decay()))


def test_a_mixture_on_many_qubits():
    circuit, energy = ising(4, 1)  # Aer makes a matrix of 16^qubits entries of the error.
    circuit.append(pauli_error([("XZYX", 0.1), ("ZZXY", 0.2), ("IIII", 0.7)]), range(4))
    circuit.ry(A, range(4))
    for observable in (energy, SparsePauliOp("IIIX")):
        assert_agrees(circuit, observable, np.array([0.4, 0.7, 0.2]), None, aer())


def test_shifted_matrix_products_agree_with_narrow_cones(monkeypatch):
    circuit, _ = ising(14, 1)
    circuit.assign_parameters([0.6, 0.2], inplace=True)
    circuit.ry(A, [3, 8])
    circuit.rxx(B, 8, 9)
    arguments = circuit, " + ".join(f"Z{j} X{j + 1}" for j in range(13)), [0.4, 0], decay()
    value, expected = qw.gradient(*arguments)
    monkeypatch.setattr(slopes, "_BITS_OF_EACH", 0)
    shifted, found = qw.gradient(*arguments)
    np.testing.assert_allclose([shifted, *found], [value, *expected], atol=1e-4)
    monkeypatch.setattr(provider, "Effort", lambda: slopes.Effort(max_bond=1))
    with pytest.warns(qw.AccuracyWarning, match="error bar"):
        qw.gradient(*arguments)
    monkeypatch.setattr(slopes, "MAX_SHIFTED_CIRCUITS", 5)
    with pytest.raises(qw.LimitError, match="shifted angle"):
        qw.gradient(*arguments)


@pytest.mark.parametrize("kind", ["plain", "layers", "device"])
def test_other_noise_against_occupations(kind):
    circuit, noise = ising(3, 2)[0], qw.Noise(0.03)
    simulator = qw.FreeFermionSimulator(noise)
    if kind == "layers":
        noise = PauliLindbladMap.from_list([("XXI", 0.02), ("IYZ", 0.03)])
        simulator = qw.FreeFermionSimulator(noise)
    if kind == "device":
        device = GenericBackendV2(3, seed=1)
        for properties in device.target["measure"].values():
            properties.error, properties.duration = 0.0, 0.0
        noise = simulator = qw.FreeFermionSimulator.from_backend(device)
        circuit = transpile(circuit, device, initial_layout=[0, 1, 2], seed_transpiler=1)

    def mean(values):
        return 1 - 2 * simulator.occupations(circuit.assign_parameters(values))[1]

    values = np.array([0.5, 0.3, -0.9, 0.2])
    expected = [(mean(values + step) - mean(values - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    value, found = qw.gradient(circuit, "Z1", values, noise)
    np.testing.assert_allclose([value, *found], [mean(values), *expected], atol=1e-8)
    assert abs(value - qw.gradient(circuit, "Z1", values)[0]) > 1e-4


def test_noise_does_not_jump_at_special_angles():
    circuit, energy = ising(3, 1)
    at, near = (qw.gradient(circuit, energy, [np.pi / 2 + e, 0.3], 0.1) for e in (0, 1e-7))
    np.testing.assert_allclose(np.hstack(at), np.hstack(near), atol=1e-6)


def test_minimize_finds_the_ground_energy():
    circuit, energy = ising(4, 4)
    best = minimize(qw.gradient(circuit, energy), np.full(8, 0.2), jac=True)
    assert best.fun == pytest.approx(np.linalg.eigvalsh(energy.to_matrix())[0], abs=2e-2)


def test_forms_of_input():
    circuit, _ = ising(3, 1)
    first, second = circuit.parameters
    expected = np.hstack(qw.gradient(circuit, SparsePauliOp("IXX"), [0.3, 0.4]))
    measured = circuit.measure_all(inplace=False)
    for observable in ("IXX", "X0 X1", Pauli("IXX"), SparseObservable("IXX"), {"IXX": 1}):
        for values in ({second: 0.4, "t[0]": 0.3}, {first.vector: [0.3, 0.4]}, (0.3, 0.4)):
            found = qw.gradient(measured, observable, values, qw.Noise(readout=0.1))
            np.testing.assert_allclose(np.hstack(found), expected, atol=1e-12)
    assert qw.gradient(QuantumCircuit(1), "Z", [])[0] == 1


@pytest.mark.parametrize(
    ("observable", "values", "message"),
    [
        (SparsePauliOp("ZZ"), [0, 0], "apply_layout"),
        (SparsePauliOp("ZZZ", 1j), [0, 0], "Hermitian"),
        (["ZZZ", "XXX", "ZII"], [0, 0], "one observable"),
        ("Z0", [0], "2 parameters"),
        ("Z0", [0, np.nan], "values"),
        ("Z0", [[0, 0], [1, 1]], "flat list"),
        ("Z0", {"t[0]": 1}, r"nothing for t\[1\]"),
        ("Z0", {"x": 1}, "no parameter 'x'"),
    ],
)
def test_refusals(observable, values, message):
    with pytest.raises(qw.InputError, match=message):
        qw.gradient(ising(3, 1)[0], observable, values)


def test_circuits_without_a_slope_are_refused():
    branching, waiting, steep = QuantumCircuit(1, 1), QuantumCircuit(1), QuantumCircuit(1)
    with branching.if_test((0, 1)):
        branching.rx(A, 0)
    waiting.delay(A, 0)
    steep.rx(A**0.5, 0)
    for circuit, message in ((branching, "branches"), (waiting, "delay"), (steep, "finite")):
        with pytest.raises(qw.InputError, match=message):
            qw.gradient(circuit, "Z", [0.0])


def test_only_a_change_has_the_circuit_read_again(monkeypatch):
    reads, read = [], provider.read_program
    monkeypatch.setattr(provider, "read_program", lambda each: reads.append(1) or read(each))
    inner, circuit, observable, model = tilted(1), tilted(2), any_observable(2), decay()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 1), "marked")
    circuit.rx(0.2, 0)
    circuit.rxx(A, 0, 1)
    circuit.append(inner.to_gate(), [1])
    circuit.append(UnitaryGate(RXGate(0.3).to_matrix()), [0])
    circuit.append(PauliEvolutionGate(Pauli("XY"), 2 * A), [0, 1])

    def put(place, operation):
        circuit.data[place] = circuit.data[place].replace(operation=operation)

    changes = [
        lambda: circuit.ry(0.3, 1),
        lambda: put(2, RXGate(0.2 + 1e-11)),
        lambda: put(2, RXGate(0.2 + 1e-11, label="marked")),
        lambda: circuit.data[4].operation.definition.rx(1e-11, 0),
        lambda: put(5, UnitaryGate(RXGate(0.3 + 1e-11).to_matrix())),
        lambda: circuit.assign_parameters({A: (1 + 1e-11) * A}, inplace=True),
        lambda: model.add_all_qubit_quantum_error(depolarizing_error(0.1, 1), "u"),
        lambda: observable.coeffs.__imul__(1 + 1e-11),
    ]
    before = qw.gradient(circuit, observable, [0.4], model)[0]
    for change in changes:
        change()
        value, count = qw.gradient(circuit, observable, [0.4], model)[0], len(reads)
        assert qw.gradient(circuit, observable, [0.4], model)[0] == value != before
        assert len(reads) == count
        assert qw.gradient(circuit.copy(), observable.copy(), [0.4], model)[0] == value
        before = value


@pytest.mark.parametrize("is_free", [True, False])
def test_the_function_keeps_what_it_was_given(is_free):
    (circuit, energy), model = ising(3, 2), NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "rxx")
    circuit.unitary(np.diag([1, 1j]), 1)
    circuit.rxx(0.4, 0, 1)
    if not is_free:
        circuit.ry(0.3, 1)
        circuit.cx(0, 2)
        circuit.rxx(0.4, 0, 1)
    values = [0.3, 0.4, -0.2, 0.9]
    expected = np.hstack(qw.gradient(circuit, energy, values, model))
    function = qw.gradient(circuit, energy, noise=model)
    next(each for each in circuit.data if each.name == "unitary").operation.params[0][1, 1] = -1
    assert abs(qw.gradient(circuit, energy, values, model)[0] - expected[0]) > 1e-3
    circuit.x(0)
    energy.coeffs *= 2
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 1), "rz")
    first = function(values)
    function(np.zeros(4))
    np.testing.assert_allclose(np.hstack(first), expected, rtol=0, atol=1e-14)
    with pytest.raises(qw.InputError, match="4 parameters"):
        function([0.1])


@pytest.mark.parametrize("level", [1, 3])
@pytest.mark.parametrize("layout", [[31, 30, 29, 28], [7, 2, 9, 4]])
def test_a_scattered_layout(layout, level):
    circuit, energy = ising(4, 2)
    circuit.x(0)
    observable, values = energy + any_observable(4), np.array([0.5, 0.0, -0.9, 0.2])
    placed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(40),
        basis_gates=["cz", "rz", "sx", "x"],
        initial_layout=layout,
        optimization_level=level,
        seed_transpiler=1,
    )
    assert_agrees(circuit, observable, values)
    found = qw.gradient(placed, observable.apply_layout(placed.layout), values)
    expected = qw.gradient(circuit, observable, values)
    np.testing.assert_allclose(np.hstack(found), np.hstack(expected), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("operator", "synthesis", "warns"),
    [
        (SparsePauliOp(["XX", "ZI"]), None, True),
        ([SparsePauliOp("XX"), SparsePauliOp("ZI")], None, True),
        (SparseObservable.from_list([("0X", 1), ("+I", 1)]), None, True),
        (SparsePauliOp(["XX", "YY"]), QDrift(seed=1), True),
        (SparsePauliOp(["XX", "YY", "ZI"], [1, 2, 0]), None, False),
        (SparseObservable.from_list([("0X", 1), ("ZI", 1)]), None, False),
    ],
)
def test_a_product_formula_warns_unless_it_is_exact(operator, synthesis, warns):
    inner, circuit = QuantumCircuit(2), tilted(2)
    inner.append(PauliEvolutionGate(operator, 0.7, synthesis=synthesis), [0, 1])
    circuit.append(inner.to_gate(), [0, 1])
    circuit.rx(A, 0)
    calls = [
        lambda: qw.Estimator().run([(circuit, "ZZ", [0.3])]),
        lambda: qw.gradient(circuit, "ZZ"),
        *[lambda: qw.gradient(circuit, "ZZ", [0.3])] * 2,
    ]
    for call in calls:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", qw.AccuracyWarning)
            call()
        assert ["product formula" in str(each.message) for each in caught] == [True] * warns


def test_nothing_outlives_its_circuit():
    circuit, energy = ising(3, 1)
    qw.gradient(circuit, energy, [0.1, 0.2])
    reading = weakref.ref(provider._readings[0][-1])
    del circuit
    gc.collect()
    assert reading() is None

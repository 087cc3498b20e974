"""Pauli–Lindblad models of layers, against Aer with the errors written in."""

from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import PauliLindbladMap, PauliList, QubitSparsePauliList
from qiskit_aer.noise import PauliLindbladError

import qcwalk as qw
from qcwalk.noise.conversion import error_model
from qcwalk.programs.reader import read_program
from tests.noise.chains import bonds, chain, on_aer, start

WIDTH = 5


def learned(seed, width=WIDTH):
    terms = [(p, [q]) for q in range(width) for p in "XYZ"]
    terms += [(a + b, [q, q + 1]) for q in range(width - 1) for a, b in product("XYZ", repeat=2)]
    rates = np.random.default_rng(seed).exponential(0.002, len(terms))
    return PauliLindbladMap.from_sparse_list(
        [(*t, r) for t, r in zip(terms, rates, strict=True)], width
    )


MAPS = [learned(0), learned(1)]


def write(circuit, noise, qubits=None):
    """Each generator by itself, which Aer runs quickly."""
    for letters, on, rate in noise.to_sparse_list():
        error = PauliLindbladError([letters[::-1]], [rate])
        circuit.append(error, [qubits[each] for each in on] if qubits else on)


def in_cz(maps=None, mark=None, width=WIDTH):
    """Hopping with two CZ for each bond. `mark` gives each layer's annotations, or "barrier"."""
    circuit = start(width)
    for parity in (0, 1, 0, 1):
        pairs = bonds(width, parity)
        lows, highs = map(list, zip(*pairs, strict=True))
        circuit.sx(lows + highs), circuit.h(highs)
        for half in (0, 1):
            if mark == "barrier":
                circuit.barrier()
            if callable(mark):
                with circuit.box(mark(parity)):
                    circuit.cz(lows, highs), circuit.noop(range(width))
            else:
                circuit.cz(lows, highs)
            if mark == "barrier":
                circuit.barrier()
            if maps:
                write(circuit, maps[parity])
            if not half:
                circuit.rx(0.5, lows), circuit.rx(0.3, highs)
        circuit.h(highs), circuit.sxdg(lows + highs)
    return circuit


def means(circuit, noise):
    return qw.FreeFermionSimulator(noise).occupations(circuit)


def layer(parity, width=WIDTH):
    circuit = QuantumCircuit(width)
    circuit.cz(*zip(*bonds(width, parity), strict=True))
    return circuit


@pytest.fixture(scope="module")
def expected():
    values = on_aer(in_cz(MAPS))
    assert abs(values - on_aer(in_cz(MAPS[::-1]))).max() > 1e-3
    return pytest.approx(values, abs=1e-10)


@pytest.mark.parametrize("mark", [None, "barrier", lambda parity: []])
def test_each_layer_gets_its_map_between_the_two_cz_too(mark, expected):
    circuit, pairs = in_cz(mark=mark), [bonds(WIDTH, parity) for parity in (0, 1)]
    for noise in (
        MAPS,
        [MAPS[parity] for parity in (0, 0, 1, 1) * 2],
        {tuple(pairs[1]): MAPS[1], frozenset(pair[::-1] for pair in pairs[0]): MAPS[0]},
        zip(map(layer, (0, 1)), MAPS, strict=True),
    ):
        assert means(circuit, noise) == expected


@pytest.mark.parametrize("width", [2, 5, 8])
def test_one_map_follows_every_layer_of_an_ising_chain(width):
    noise = learned(2, width)
    noisy = chain("ising", width, 1, lambda c, odd: bonds(width, odd) and write(c, noise))
    assert means(chain("ising", width, 1), noise) == pytest.approx(on_aer(noisy), abs=1e-10)


def test_gates_written_bond_by_bond_fall_into_layers_by_depth():
    noisy = start(WIDTH)
    for parity, (gate, angle) in product((0, 1, 0, 1), [(noisy.rxx, 0.5), (noisy.ryy, 0.3)]):
        gate(angle, *zip(*bonds(WIDTH, parity), strict=True))
        write(noisy, MAPS[0])
    assert means(chain("xy", WIDTH), MAPS[0]) == pytest.approx(on_aer(noisy), abs=1e-10)


def test_a_layer_may_be_several_gates_deep():
    layers = [QuantumCircuit(WIDTH), QuantumCircuit(WIDTH)]
    for parity, each in enumerate(layers):
        for gate in (each.rxx, each.ryy):
            gate(0.1, *zip(*bonds(WIDTH, parity), strict=True))
    noisy = chain("xy", WIDTH, after_layer=lambda c, parity: write(c, MAPS[parity]))
    assert means(chain("xy", WIDTH), zip(layers, MAPS, strict=True)) == pytest.approx(
        on_aer(noisy), abs=1e-10
    )


def test_the_learners_layers_are_on_a_devices_qubits_in_their_own_order(expected):
    runtime = pytest.importorskip("qiskit_ibm_runtime.results.noise_learner")
    wires = [7, 3, 4, 9, 1]
    errors = [
        runtime.LayerError(
            layer(parity),
            wires,
            runtime.PauliLindbladError(each.generators().to_pauli_list(), each.rates),
        )
        for parity, each in enumerate(MAPS)
    ]
    circuit = QuantumCircuit(12, WIDTH).compose(in_cz(), wires)
    circuit.measure(wires, range(WIDTH))
    assert means(circuit, runtime.NoiseLearnerResult(errors[::-1])) == expected
    with pytest.raises(qw.InputError, match=r"no model for the layer on \(1, 9\), \(3, 4\)"):
        means(circuit, errors[0])
    with pytest.warns(qw.AccuracyWarning, match=r"no error for the layer on \(1, 9\)"):
        means(circuit, [errors[0], runtime.LayerError(layer(1), wires)])


def test_boxes_go_by_their_refs_with_the_newer_learners_results(expected):
    samplomatic = pytest.importorskip("samplomatic")
    runtime = pytest.importorskip("qiskit_ibm_runtime.results.noise_learner_v3")
    circuit = in_cz(mark=lambda parity: [samplomatic.InjectNoise("ab"[parity], site="after")])
    results = runtime.NoiseLearnerV3Results(
        runtime.NoiseLearnerV3Result.from_generators(
            map(QubitSparsePauliList, each.generators()), each.rates
        )
        for each in MAPS
    )
    boxes = [each for each in circuit.data if each.name == "box"][1:3]
    for noise in (
        {"b": MAPS[1], "a": MAPS[0]},
        results.to_dict(boxes),
        zip(boxes, results, strict=True),
    ):
        assert means(circuit, noise) == expected
    assert means(in_cz(), zip(boxes, MAPS, strict=True)) == expected
    with pytest.warns(qw.AccuracyWarning, match="order"):
        assert means(circuit, results) == expected
    with pytest.raises(qw.InputError, match="no model for the box 'b'"):
        means(circuit, {"a": MAPS[0]})


@pytest.mark.parametrize(("dressing", "site"), [*product(["left", "right"], ["before", "after"])])
def test_a_box_says_where_its_noise_acts_and_a_map_is_on_its_sorted_qubits(dressing, site):
    samplomatic = pytest.importorskip("samplomatic")
    body = QuantumCircuit(3)
    body.rx(0.4, [0, 2]), body.cz(0, 1), body.ry(0.9, [0, 1])
    notes = [samplomatic.Twirl(dressing=dressing), samplomatic.InjectNoise("a", site=site)]
    boxed, noisy, noise = start(4), start(4), learned(3, 3)
    boxed.box(body, [3, 1, 2], [], annotations=notes)
    before = {"leftbefore": 2, "leftafter": 5, "rightbefore": 0, "rightafter": 3}[dressing + site]
    order = [0, 2, 1, 3, 4] if dressing + site == "rightafter" else range(5)
    for place, each in enumerate([*(body.data[index] for index in order), None]):
        if place == before - (dressing + site == "rightafter"):
            write(noisy, noise, [1, 2, 3])
        if each is not None:
            noisy.append(each.operation, [[3, 1, 2][body.find_bit(q).index] for q in each.qubits])
    assert means(boxed, {"a": noise}) == pytest.approx(on_aer(noisy), abs=1e-10)


def test_a_box_of_measurements_has_its_noise_before_them():
    samplomatic = pytest.importorskip("samplomatic")
    circuit = QuantumCircuit(2, 2)
    with circuit.box([samplomatic.InjectNoise("m", site="after")]):
        circuit.measure([0, 1], [0, 1])
    noise = {"m": PauliLindbladMap.from_list([("XI", 0.1)])}
    assert means(circuit, noise) == pytest.approx([0, -np.expm1(-0.2) / 2])


def test_a_qubit_that_is_measured_early_still_gets_the_later_layers_noise():
    circuit = QuantumCircuit(3, 3)
    circuit.cz(0, 1), circuit.measure(0, 0), circuit.cz(1, 2), circuit.measure([1, 2], [1, 2])
    noise = PauliLindbladMap.from_list([("IIX", 0.1)])
    assert means(circuit, noise) == pytest.approx([-np.expm1(-0.4) / 2, 0, 0])


def test_a_branch_stays_after_its_measurement_and_holds_no_layer():
    circuit = QuantumCircuit(4, 2)
    circuit.x(0), circuit.iswap(0, 1), circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    circuit.iswap(2, 3), circuit.measure(3, 1)
    read = error_model(PauliLindbladMap.from_list([("IIIZ", 0.1)])).apply(read_program(circuit))
    order = " ".join(read.operations[each.operation].kind for each in read.instructions)
    assert order == "gate gate channel measure test gate gate channel measure"
    with circuit.if_test((0, 1)):
        circuit.iswap(0, 1)
    with pytest.raises(qw.InputError, match="on qubits 0, 1 depends on a measurement"):
        means(circuit, learned(0, 4))


def test_a_map_follows_the_circuit_onto_a_wider_device(expected):
    line = [[low, low + 1] for low in range(8)]
    placed = transpile(
        in_cz(mark="barrier"),
        coupling_map=line,
        initial_layout=[*range(2, 7)],
        optimization_level=0,
    )
    assert means(placed, MAPS) == expected
    assert means(placed, [each.apply_layout([*range(2, 7)], 9) for each in MAPS]) == expected


def test_a_doubtful_match_is_warned_of():
    circuit = QuantumCircuit(WIDTH)
    circuit.cz(0, 1)
    with pytest.warns(qw.AccuracyWarning, match=r"\(0, 1\) is only a part"):
        assert means(circuit, [(layer(0), MAPS[0])]).min() > 0
    with pytest.warns(qw.AccuracyWarning, match="has rzz, and gets once the noise .* for cz"):
        means(chain("ising", WIDTH), zip(map(layer, (0, 1)), MAPS, strict=True))


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        (MAPS[0].inverse(), "not negative"),
        (PauliLindbladError(PauliList(["IIIIX"]), [np.nan]), "rate nan"),
        (learned(0, 3), "on 3 qubits, and the circuit has 5"),
        (MAPS + MAPS[:1], "3 maps, and the circuit has 8 layers"),
        ([MAPS[0], (layer(1), MAPS[1])], "Only some"),
        ({3: MAPS[0]}, "A layer must be"),
        ([(layer(0), MAPS[0]), (layer(0), MAPS[1])], "fits 2 models"),
    ],
)
def test_noise_that_is_unphysical_or_ambiguous_is_refused(noise, cause):
    with pytest.raises(qw.InputError, match=cause):
        means(in_cz(), noise)


def test_a_score_finds_the_scale_of_learned_noise():
    from qiskit_aer import AerSimulator

    noisy, circuit = in_cz([each.scale_rates(0.3) for each in MAPS]), in_cz()
    noisy.measure_all(), circuit.measure_all()
    job = AerSimulator(method="density_matrix").run(noisy, shots=50_000, seed_simulator=1)
    model = zip(map(layer, (0, 1)), [each.scale_rates(0.2) for each in MAPS], strict=True)
    result = qw.score(circuit, job.result().get_counts(), model, readout_error=1e-6)
    assert abs(result.noise_scale - 1.5) < 3 * result.noise_scale_stderr < 0.3


def test_a_study_says_how_to_use_learned_noise():
    with pytest.raises(qw.InputError, match=r"backend=FreeFermionSimulator\(maps\)"):
        qw.compare_dynamics(qw.Centipede(6).chain(0.7), 1.0, noise=MAPS[0])

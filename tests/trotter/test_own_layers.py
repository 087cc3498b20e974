"""The user's own layers, against dense matrices."""

import json
from itertools import pairwise

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import qcwalk as qw
from qcwalk.cli.main import run
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.splittings import checked_splitting
from tests import oracles, ramps

XY = qw.Chain(3, xx=[1.0, 0.6], yy=0.4, z=[0.3, -0.7, 0.2], constant=0.5)
ISING = qw.Chain.from_operator("-1 [Z0 Z1] - 0.8 [Z1 Z2] - 0.7 [X0] - 0.5 [X1] - 0.7 [X2]")


def by_letters(chain, *kinds):
    terms = chain.operator().to_sparse_list()
    return [
        SparsePauliOp.from_sparse_list([t for t in terms if t[0] in kind.split()], chain.num_qubits)
        for kind in kinds
    ]


def random_layers(length, rotated, density):
    """Three layers, each with a share of all the terms that a chain can have."""
    rng = np.random.default_rng(length)
    frame = Rotation.random(length, 1).as_matrix() if rotated else None
    sizes = dict.fromkeys(("xx", "yy", "xy", "yx"), length - 1) | {
        "z": length,
        "head": 2,
        "tail": 2,
    }
    drawn = [
        {name: rng.normal(size=n) * (rng.random(n) < density) for name, n in sizes.items()}
        for _ in range(3)
    ]
    total = {name: sum(each[name] for each in drawn) for name in sizes}
    layers = [qw.Chain(length, **each, frame=frame) for each in drawn]
    return qw.Chain(length, **total, frame=frame, constant=0.3), layers


def dense(chain, layers, time, steps, order):
    step = oracles.formula_step([each.to_matrix() for each in layers], time / steps, order)
    formula = np.exp(-1j * chain.constant * time) * np.linalg.matrix_power(step, steps)
    return formula, np.linalg.norm(formula - expm(-1j * time * chain.operator().to_matrix()), 2)


@pytest.mark.parametrize(
    ("length", "rotated", "density"),
    [(n, n % 2 == 0, 0.3) for n in range(1, 9)] + [(n, n % 2 == 1, 1.0) for n in range(1, 4)],
)
def test_errors_bounds_and_circuits_equal_the_dense_formula(length, rotated, density):
    chain, layers = random_layers(length, rotated, density)
    operators = [each.operator() for each in layers]
    for time, steps, order in [(0.9, 1, 1), (-7.0, 3, 2), (0.1, 1, 2)][: 1 if length > 6 else 3]:
        formula, true = dense(chain, operators, time, steps, order)
        point = chain, time, steps, order
        assert qw.trotter_error(*point, splitting=layers) == pytest.approx(true, abs=1e-11)
        for kind in ("commutator", "one-norm"):
            assert qw.trotter_bound(*point, splitting=operators, kind=kind) >= true - 1e-12
        circuit = qw.trotter_circuit(*point, splitting=operators)
        assert np.abs(Operator(circuit).data - formula).max() < 1e-11
        assert qw.cz_count(circuit) <= LayeredFormula(chain, order, layers).cz_count(steps)


@pytest.mark.parametrize(
    ("chain", "kinds", "cz"),
    [
        (XY, ("XX", "YY", "Z"), 8),
        (ISING, ("ZZ", "X"), 4),
        (XY, ("XX YY", "Z"), 6),
        (qw.Centipede(5).chain(0.7), ("XX X", "YY Y"), 12),
        (qw.Centipede(5).chain(0.7), ("XX YY Y", "X"), 14),
        (qw.Centipede(2).chain(np.pi / 2), ("X", "Y"), 0),
    ],
)
def test_letters_name_the_terms_of_each_layer(chain, kinds, cz):
    layers = by_letters(chain, *kinds)
    true = dense(chain, layers, 2.0, 5, 4)[1]
    for splitting in (kinds, "; ".join(kinds).lower(), layers):
        assert qw.trotter_error(chain, 2, 5, 4, splitting=splitting) == pytest.approx(
            true, abs=1e-12
        )
    assert qw.cz_count(qw.trotter_circuit(chain, 2, 1, 1, splitting=kinds)) == cz
    assert LayeredFormula(chain, 1, kinds).cz_count(1) == cz


def test_the_commutator_bound_and_the_step_count_are_the_dense_ones():
    layers = by_letters(XY, "XX YY", "Z")
    a, b = (each.to_matrix() for each in layers)
    bound = qw.trotter_bound(XY, 2, 5, 1, splitting=layers)
    assert bound == pytest.approx(np.linalg.norm(a @ b - b @ a, 2) * 4 / 10)
    steps = qw.trotter_steps(XY, 2, 1e-2, splitting=layers)
    assert dense(XY, layers, 2, steps, 2)[1] <= 1e-2 < dense(XY, layers, 2, steps - 1, 2)[1]
    assert qw.cheapest_trotter(XY, 2, 1e-2, orders=[1, 2], splitting=iter(layers)).steps == steps


def test_every_form_has_the_same_text(tmp_path):
    layers = [SparsePauliOp(["XX", "YY"], [1 / 3, -1e-20]), SparsePauliOp("IZ", -2)]
    text = checked_splitting(layers)
    assert text == "0.3333333333333333 [X0 X1] - 1e-20 [Y0 Y1]; - 2.0 [Z0]"
    pairs = [[[label, value.real] for label, value in each.to_list()] for each in layers]
    (tmp_path / "a.json").write_text(json.dumps(pairs))
    (tmp_path / "b").write_text("# Bonds; then a field\n" + text.replace(";", "\n---\n"))
    chains = [qw.Chain(2, xx=1 / 3, yy=-1e-20), "-2 Z0"]
    for form in (text, pairs, chains, tmp_path / "a.json", str(tmp_path / "b")):
        assert checked_splitting(form) == text


@pytest.mark.parametrize(
    ("chain", "splitting", "message"),
    [
        (XY, "XX; Z", r"0.4 Y0 Y1 \('IYY'\) is missing"),
        (ISING, by_letters(ISING, "ZZ"), r"-0.7 X0 \('IIX'\) is missing"),
        (XY, [XY, "2 Z0 Z1"], "2 Z0 Z1 .* is extra"),
        (XY, [XY, "2 Z7"], "2 Z7 .* is extra"),
        (XY, [XY, "1 X0 X1"], "X0 X1 .* has 2 in the layers and 1 in the chain"),
        (XY, [XY, "1 Z0 Z1", "-1 Z0 Z1"], "Layer 2 .* is not free"),
        (XY, [XY, "1 X0 X2", "-1 X0 X2"], "Layer 2 .* is not free .* X0 X2"),
        (XY, [XY, [("IIZ", 1j)]], "not Hermitian"),
        (XY, [XY, 3], "In layer 2"),
        (XY, XY.operator(), "a list of layers"),
        (XY, "XX YY Z", "semicolon"),
        (XY, ";", "at least one"),
        (XY, "absent.txt", "absent.txt"),
        (qw.Centipede(3).chain(Parameter("q")), "XX X; YY Y", "Bind it"),
        (qw.Ramp([0, 1], [XY, XY]), "XX YY; Z", "must commute"),
        (qw.Ramp([0, 1], [XY, XY]), [XY, "1 Z0"], "name each term once"),
    ],
)
def test_layers_that_do_not_fit_are_refused(chain, splitting, message):
    with pytest.raises(qw.InputError, match=message):
        qw.trotter_circuit(chain, 1.0, 2, splitting=splitting)


def test_only_commuting_terms_take_an_unbound_time():
    time = Parameter("t")
    bound = qw.trotter_circuit(XY, time, 2, splitting="XX; YY; Z").assign_parameters([0.8])
    assert np.allclose(
        Operator(bound).data, dense(XY, by_letters(XY, "XX", "YY", "Z"), 0.8, 2, 2)[0]
    )
    with pytest.raises(qw.InputError, match="time must be a number"):
        qw.trotter_circuit(XY, time, 2, splitting="XX YY; Z")
    with pytest.raises(qw.InputError, match="A walk"):
        qw.walk_circuit(qw.Centipede(3), 1.0, splitting="XX X; YY Y")


@pytest.mark.parametrize(
    ("knots", "kinds"),
    [
        (["-1 X0 - X1 - X2", "-1 Z0 Z1 - 2 Z1 Z2 + 0.4 Z0 + 0.3 Z2"], ("ZZ Z", "X")),
        ([qw.Chain(4, xx=1.0, z=2.0, head=(1, 2)), qw.Chain(4, yy=2.0)], ("XX X", "Z", "YY Y")),
    ],
)
def test_on_a_ramp_a_layer_takes_the_terms_that_it_names(knots, kinds):
    ramp = qw.Ramp([0, 3], knots)
    first, last = (by_letters(each, *kinds) for each in ramp.chains)
    formula = np.eye(2**ramp.num_qubits)
    for start, stop in pairwise(np.linspace(0, 1, 4)):
        share = (start + stop) / 2
        parts = [
            ((1 - share) * a + share * b).to_matrix() for a, b in zip(first, last, strict=True)
        ]
        formula = oracles.formula_step(parts, 1.0, 2) @ formula
    exact = ramps.integrated(ramp.times, [each.operator().to_matrix() for each in ramp.chains], 3)
    true = np.linalg.norm(formula - exact, 2)
    for splitting in (kinds, [a + b for a, b in zip(first, last, strict=True)]):
        assert qw.trotter_error(ramp, 3, 3, splitting=splitting) == pytest.approx(true, abs=1e-8)
        circuit = qw.trotter_circuit(ramp, 3, 3, splitting=splitting)
        assert np.abs(Operator(circuit).data - formula).max() < 1e-11


@pytest.mark.parametrize(
    ("chain", "splitting"), [(ISING, "ZZ; X"), (qw.Centipede(3).chain(0.7), "XX YY Y; X")]
)
def test_spectroscopy_reads_the_layers_in_its_own_frame_and_with_its_ancilla(chain, splitting):
    result = qw.compare_spectrum(chain, method="spectroscopy", splitting=splitting)
    assert np.abs(result.measured - result.ideal).max() < 1e-7
    assert 1e-5 < np.abs(result.ideal - result.exact).max() < 0.05


def test_commands_sweeps_and_runs_hold_the_layers_by_content(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    layers = by_letters(ISING, "X", "ZZ")
    text, (formula, true) = checked_splitting(layers), dense(ISING, layers, 2.0, 4, 2)
    (tmp_path / "h.txt").write_text(text.replace(";", ""))
    (tmp_path / "layers.txt").write_text(text)
    line = "--hamiltonian h.txt -t 2 --steps 4 --splitting layers.txt"
    assert run(f"circuit {line} --out c.qasm".split()) == 0
    assert "2 own layers" in capsys.readouterr().out
    assert oracles.phase_free_gap(Operator(qw.load_circuit("c.qasm")).data, formula) < 1e-10
    assert run(f"submit dynamics {line} --synthesis trotter --backend aer --out r".split()) == 0
    study = {"study": "trotter", "hamiltonian": "h.txt", "time": 2, "steps": 4}
    swept = qw.sweep(study | {"splitting": ["layers.txt", layers, "X; ZZ"]}, "s", workers=1)
    assert [row["error"] for row in swept.rows()] == pytest.approx([true, true])
    assert "2 own layers #" in "".join(swept.summary())
    (tmp_path / "layers.json").write_text(text)
    assert run(f"trotter {line.replace('s.txt', 's.json')} --out layers.json".split()) == 2
    assert (tmp_path / "layers.json").read_text() == text
    (tmp_path / "layers.txt").unlink()
    assert run(["collect", "r", "--out", "result.json"]) == 0
    assert json.loads((tmp_path / "result.json").read_text())["inputs"]["splitting"] == text

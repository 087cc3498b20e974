"""Sums as people type them, and as PennyLane and Cirq print them."""

import pytest

import qcwalk as qw

CHAIN = qw.Chain(3, xx=[0.5, 0], z=[0, 0, -1])


@pytest.mark.parametrize(
    "text",
    [
        "H = 1/2 X0 X1 - Z2",
        "H_0 =\n  X_0*X_1/2\n  - Z_{2}",
        "(X₀⊗X₁ − 2·Z₂) / sqrt(4)",
        "0.5 * IXX - ZII",
        "H = 0.5 IXX\n-1 ZII",
        "0.5 * (X(0) @ X(1)) + -1.0 * Z(2)",
        "(\n    0.5 * (X(0) @ X(1))\n  + -1.0 * Z(2)\n  + 0.0 * I([0, 1])\n)",
        "0.5 * qml.PauliX(wires=[0]) @ qml.PauliX(1) - qml.Z(2) @ qml.Identity(0)",
        "  (-1.0) [Z2]\n+ (0.5) [X0 X1]\n+ (0) [I0]",
        "0.500*X(q(0))*X(q(1))-1.000*Z(q(2))+0.000*I",
        "((0.5+0j)*cirq.X(cirq.LineQubit(0))*cirq.X(cirq.LineQubit(1))) - Z(q(2))",
        "cirq.PauliSum(cirq.LinearDict({frozenset({(cirq.LineQubit(1), cirq.X), "
        "(cirq.LineQubit(0), cirq.X)}): (0.5+0j), frozenset({(cirq.LineQubit(2), cirq.Z)}): "
        "(-1+0j), frozenset(): 0j}))",
    ],
)
def test_notations(text, tmp_path):
    (path := tmp_path / "chain.txt").write_text(text, encoding="utf-8")
    assert qw.Chain.from_operator(text) == qw.read_hamiltonian(path) == CHAIN
    assert qw.GaussianState.product("+-1").expectation(text) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "text",
    [
        "1/2pi X0",
        "1 000 X0",
        "0,5 X0",
        "0.5 i X0",
        "J * X0",
        "h = 0.5\nX0",
        "X0 / Z1",
        "X0 / 0",
        "X0 X0",
        "X0.5",
        "X @ I",
        "I X",
        "XXI + Z0",
        "XXI + ZI",
        "(X0 + Z1",
        "X0 X1 -0.5",
        "Z(q(0, 1))",
        "Z('a')",
        "(" * 5000 + "X0",
        "".join(f"(X{q} + Z{q})" for q in range(40)),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_unclear_is_refused(text):
    with pytest.raises(qw.InputError):
        qw.Chain.from_operator(text)


def test_cirqs_rounding_is_pointed_out():
    with pytest.warns(qw.AccuracyWarning, match="3 decimals"):
        assert qw.Chain.from_operator("0.333*Z(q(0))").z == (0.333,)

"""Every argument of every public function, given a wrong thing or an unusual right one."""

import inspect
import warnings

import numpy as np
import pytest
from qiskit.circuit import Parameter

import qcwalk as qw
from tests import oracles

CHAIN = qw.Centipede(3).chain(0.7)
EXPERIMENT = qw.dynamics_experiment(CHAIN, 1, samples=1)
GOOD = {
    "chain": CHAIN,
    "centipede": qw.Centipede(2),
    "model": qw.Centipede(2),
    "circuit": qw.trotter_circuit(CHAIN, 1, 2),
    "circuits": qw.trotter_circuit(CHAIN, 1, 2),
    "counts": {"01": 5},
    "operator": CHAIN.operator(),
    "experiment": EXPERIMENT,
    "plan": qw.plan_run(EXPERIMENT, shots=1),
    "result": qw.bands(qw.Walker(), [0, 1]),
    "study": {"study": "spectrum"},
    "signs": [1, 1, 1],
    "path": "file.qasm",
    "store": "store",
    "key": "0101",
    "gaps": "10",
    "label": "10",
    "cycle": qw.trotter_circuit(CHAIN, 1, 2),
    **dict.fromkeys(("a", "b", "observable", "observables"), "Z0"),
    "drive": qw.Floquet(qw.trotter_circuit(CHAIN, 1, 2)),
    "noise": 0.01,
    "step": 0.1,
    **dict.fromkeys(("time", "times", "momenta", "strength", "exponent"), 1),
    **dict.fromkeys(("walkers", "diameter", "num_qubits"), 2),
}
WRONG = [object(), [[1], [1, 2]], 10**400, range(10**12), {2: 3}, Parameter("p"), float("nan")]
CALLABLES = [
    name
    for name in qw.__all__
    if inspect.isfunction(getattr(qw, name))
    or name in ("Estimator", "Floquet", "Sampler")
    or name in ("BoundPair", "Centipede", "Chain", "Cluster", "Noise", "Run", "Walker")
]


@pytest.mark.parametrize("name", CALLABLES)
def test_a_wrong_kind_of_argument_is_an_input_error(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(qw, name)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "options"]
    required = {p.name: GOOD[p.name] for p in parameters if p.default is p.empty}
    escaped = []
    for parameter in (p for p in parameters if not isinstance(p.default, bool)):
        for wrong in [*WRONG, *[None] * (parameter.name in required)]:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", qw.AccuracyWarning)
                    function(**required | {parameter.name: wrong})
            except qw.InputError:
                continue
            except Exception as error:
                escaped.append(f"{parameter.name}={wrong!r:.20}: {error!r:.90}")
            else:
                if type(wrong) is object:
                    escaped.append(f"{parameter.name} took any object")
    assert not escaped, "\n".join(escaped)


@pytest.mark.parametrize(
    "initial", ["10", "1,0", [1, 0], (True, False), range(1, -1, -1), np.array([1.0, 0.0])]
)
def test_gap_strings_numpy_numbers_and_unsorted_times(initial):
    chain = qw.Centipede(np.int8(3)).chain(np.float32(0.5) + np.array(4 * np.pi))
    times = (np.int64(2), -1.5, 0, np.float32(2))
    expected = [oracles.occupations_of(oracles.evolved(chain, float(t), "10")) for t in times]
    assert qw.occupations(chain, times, initial) == pytest.approx(np.array(expected), abs=1e-12)
    assert qw.profile(qw.Centipede(3), 0, initial).inputs["initial"] == "10"


def test_a_set_has_no_order_and_is_no_gap_string():
    with pytest.raises(qw.InputError, match="gap 1 first"):
        qw.profile(qw.Centipede(3), 1, {1, 0})

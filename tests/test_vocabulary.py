"""Python, flags and sweeps take the same words and numbers, and store them in one spelling."""

import json
import math

import numpy as np
import pytest
import typer
from qiskit import QuantumCircuit

import qcwalk as qw
from qcwalk.cli.main import app, run
from qcwalk.sweeps.grid import read_points
from qcwalk.sweeps.points import STUDIES

CENTIPEDE = qw.Centipede(3)
CHAIN = CENTIPEDE.chain(0.7)
PLANE = qw.Cluster(2, 1)
COMMANDS = typer.main.get_command(app).commands


def typed(value):
    """What one would type after a flag, with any choice in capitals."""
    if isinstance(value, list):
        return ", ".join(map(typed, value))
    return "pi/2" if value == math.pi / 2 else str(value).upper()


def comparable(answer):
    if isinstance(answer, qw.Result):
        return answer.to_json()
    if isinstance(answer, qw.Experiment):
        return json.dumps(answer.inputs())
    if isinstance(answer, QuantumCircuit):
        return [(each.name, each.params) for each in answer]
    return repr(answer.tolist() if isinstance(answer, np.ndarray) else answer)


FORMULA = {"time": math.pi / 2, "steps": 3, "order": 2, "splitting": "staircase"}
SAMPLED = {"shots": 50, "seed": 1, "backend": "aer", "noise": 0.01, "readout_error": 0.02}
SEARCH = {"time": 1.0, "tolerance": 0.01, "splitting": "staircase", "measure": "frobenius"}
CALLS = [
    (qw.Centipede, (), {"walkers": 3, "max_distance": 3, "max_length": 4, "statistics": "boson"}),
    (qw.Cluster, (), {"walkers": 2, "diameter": 2, "dimension": 1, "statistics": "boson"}),
    (qw.BoundPair, (), {"strength": 0.1, "exponent": 2.0, "statistics": "boson"}),
    (qw.Walker, (), {"hops": [1.0, 0.1, 0.4]}),
    (qw.Noise, (), {"depolarising": 0.01, "readout": 0.02}),
    (qw.Chain, (), {"num_qubits": 3, "xx": [1.0, 0.5], "z": 0.3, "head": [0.1, 0.2]}),
    (CENTIPEDE.chain, (), {"momentum": math.pi / 2}),
    (qw.occupations, (CHAIN,), {"times": [0.0, math.pi / 2]}),
    (qw.probability, (CHAIN,), {"time": math.pi / 2}),
    (qw.amplitude, (CHAIN,), {"time": math.pi / 2}),
    (qw.energy_levels, (CHAIN,), {"lowest": 2}),
    (qw.GaussianState.product("0+").sample, (), {"shots": 10, "seed": 3}),
    (qw.trotter_circuit, (CHAIN,), FORMULA),
    (qw.trotter_error, (CHAIN,), FORMULA | {"measure": "occupation", "gap": 1}),
    (qw.trotter_error, (CHAIN,), FORMULA | {"measure": "quasi-energy"}),
    (qw.trotter_bound, (CHAIN,), FORMULA | {"kind": "one-norm"}),
    (qw.quasi_energies, (CHAIN,), FORMULA),
    (qw.trotter_steps, (CHAIN,), SEARCH),
    (qw.cheapest_trotter, (CHAIN,), SEARCH | {"orders": [2, 4]}),
    (qw.rank_formulas, (CHAIN,), SEARCH | {"orders": [2, 4], "formula": "suzuki"}),
    (qw.scan_trotter_error, (CHAIN,), FORMULA | {"time": [1.0, 2.0], "measure": "spectral"}),
    (qw.scan_trotter_error, (CHAIN,), FORMULA | {"steps": [2, 4], "noise": 0.01}),
    (qw.extrapolated_occupations, (CHAIN,), FORMULA | {"steps": [2, 4]}),
    (qw.compare_extrapolation, (CHAIN,), FORMULA | SAMPLED | {"steps": [2, 4]}),
    (qw.circuit_error, (QuantumCircuit(2), CHAIN), {"time": 0.1, "measure": "frobenius"}),
    (qw.compressed_circuit, (CHAIN,), {"time": math.pi / 2}),
    (qw.state_circuit, (CHAIN,), {"time": math.pi / 2}),
    (qw.compare_dynamics, (CHAIN,), FORMULA | SAMPLED | {"samples": 1, "synthesis": "trotter"}),
    (qw.dynamics_experiment, (CHAIN,), {"time": 1.0, "tolerance": 0.1, "synthesis": "auto"}),
    (qw.compare_spectrum, (CHAIN,), {"method": "eigenstate", "levels": [0, 2]} | SAMPLED),
    (qw.compare_spectrum, (CHAIN,), {"method": "unitary", "lowest": 2, "time": 0.1}),
    (qw.spectrum_experiment, (CHAIN,), {"time": 9.0, "samples": 40, "probes": 2, "lowest": 2}),
    (qw.scan_spectrum, (CENTIPEDE,), {"momenta": [0.0, 0.5], "method": "exact", "lowest": 2}),
    (qw.bands, (CENTIPEDE,), {"momenta": [0.0, math.pi / 2]}),
    (qw.bands, (PLANE,), {"momenta": [0.0, math.pi / 2]}),
    (qw.fronts, (qw.BoundPair(1, 2),), {"lowest": 1}),
    (qw.max_velocity, (qw.Cluster(1, 1),), {"direction": [1, 0]}),
    (qw.profile, (CENTIPEDE,), {"time": [1.0, 2.0], "coordinate": "center"}),
    (qw.profile, (PLANE,), {"time": 1.0, "coordinate": "centre"}),
    (qw.velocity_distribution, (qw.Walker(),), {"bins": 5}),
    (qw.velocity_polynomial, (), {"walkers": 3}),
    (qw.walk_circuit, (CENTIPEDE,), FORMULA | {"position_qubits": 5}),
    (qw.profile_experiment, (CENTIPEDE,), FORMULA | {"coordinate": "centre"}),
    (
        qw.compare_profile,
        (qw.Centipede(2),),
        {"time": 0.2, "steps": 1, "synthesis": "trotter"} | SAMPLED,
    ),
    (
        qw.plan_run,
        (qw.dynamics_experiment(CHAIN, 1, steps=1),),
        SAMPLED | {"simulator": "density_matrix"},
    ),
]


@pytest.mark.parametrize(
    ("function", "given", "keywords"), CALLS, ids=[each[0].__name__ for each in CALLS]
)
def test_text_in_any_case_gives_what_the_value_gives(function, given, keywords):
    as_text = {name: typed(value) for name, value in keywords.items()}
    assert comparable(function(*given, **as_text)) == comparable(function(*given, **keywords))


def test_a_count_may_have_an_exponent():
    assert sum(qw.GaussianState.product("0+").sample("1e3").values()) == 1000


@pytest.mark.parametrize("state", ["00", "01", "0110", "+-", "1100..."])
def test_a_state_is_never_read_as_a_number(state):
    with pytest.raises(qw.InputError, match="time must be a"):
        qw.occupations(CHAIN, state)


def test_a_decimal_comma_is_not_two_numbers():
    with pytest.raises(qw.InputError, match=r"Write 0\.5 for one, or \[0, 5\] for two"):
        qw.Chain(3, xx="0,5")


def test_noise_as_numbers_is_the_noise_of_the_flags():
    def result(**noise):
        return qw.compare_dynamics(CHAIN, 1, steps=1, **noise).to_json()

    assert result(noise=0.01, readout_error=0.02) == result(noise=qw.Noise(0.01, 0.02))
    assert result(readout_error=0.02) == result(noise=qw.Noise(readout=0.02))
    assert result(noise=0) == result()
    with pytest.raises(qw.InputError, match="Give one of them"):
        result(noise=qw.Noise(0.01, 0.02), readout_error=0.03)


@pytest.mark.parametrize(
    ("keyword", "remedy"),
    [
        ("walkers", r"Pass Centipede\(walkers\).chain\(momentum\) as chain"),
        ("hamiltonian", "Pass read_hamiltonian"),
        ("observable", "Did you mean 'observables'"),
    ],
)
def test_a_key_that_python_spells_otherwise_gets_its_spelling(keyword, remedy):
    with pytest.raises(qw.InputError, match=remedy) as caught:
        qw.compare_dynamics(time=1, **{keyword: 3})
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize(
    ("function", "model"),
    [
        *((each, CHAIN) for each in (qw.trotter_error, qw.trotter_circuit, qw.trotter_steps)),
        *((each, CHAIN) for each in (qw.quasi_energies, qw.extrapolated_occupations)),
        (qw.compare_extrapolation, CHAIN),
        (qw.walk_circuit, qw.Centipede(2)),
    ],
)
def test_a_formula_with_no_order_takes_its_lowest(function, model):
    def answer(**order):
        return comparable(function(model, 0.5, formula="blanes-moan", **order))

    assert answer() == answer(order=4)
    with pytest.raises(qw.InputError, match="has no order 2"):
        answer(order=2)


def test_expectation_takes_the_text_of_an_observable():
    state = qw.GaussianState.product("01+00")
    assert state.expectation("Z0 Z1") == pytest.approx(-1)
    assert state.expectation("0.5 X2 - 2 Z1") == pytest.approx(2.5)
    assert qw.expectation(CHAIN, 1, "X0 Z1") == qw.expectation(CHAIN, 1, [("ZX", 1)])
    with pytest.raises(qw.InputError, match="qubits are 0 to 4"):
        state.expectation("Z5")


@pytest.mark.parametrize("study", STUDIES)
def test_every_key_of_a_sweep_is_a_flag_of_its_command(study):
    flags = {name for each in COMMANDS[study].params for name in each.opts}
    keys = ("walkers", "momentum", "hamiltonian", "hadamard", "seed", *STUDIES[study].keys)
    assert {f"--{key.replace('_', '-')}" for key in keys} <= flags


def test_the_keys_of_points_ignore_case():
    study = {"study": "dynamics", "backend": "aer", "simulator": "free_fermion"}
    study |= {"synthesis": "trotter", "splitting": "staircase", "formula": "omelyan"}
    shouted = {name.upper(): value.upper() for name, value in study.items()}
    assert read_points(shouted)[0].key == read_points(study)[0].key
    with pytest.raises(qw.InputError, match="A sweep runs on simulators"):
        read_points({"study": "dynamics", "backend": "IBM_Boston"})


@pytest.mark.parametrize(
    ("line", "other"),
    [
        (
            "trotter --against time --measure infidelity",
            "trotter --against Time --measure INFIDELITY",
        ),
        ("formulas --order 2 --measure frobenius", "formulas --order 2 --measure Frobenius"),
        ("bands -q 1 --statistics boson", "bands -q 1 --model Centipede --statistics BOSON"),
        ("profile --coordinate centre", "walk --coordinate CENTER --backend Aer"),
        ("dynamics --observable Z0 --observable X1", "dynamics --observable Z0 --observables X1"),
        ("submit profile -t 0.1 --seed 1 --dry-run", "submit walk -t 0.1 --seed 1 --dry-run"),
    ],
)
def test_another_spelling_of_a_command_prints_the_same(line, other, capsys):
    outputs = []
    for each in (line, other):
        assert run([*each.split(), "-N", "3", "--json"]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1]


def test_a_run_is_the_same_run_in_any_case(tmp_path, capsys):
    line = ["submit", "dynamics", "-N", "2", "--steps", "1", "--out", str(tmp_path / "run")]
    assert run([*line, "--backend", "AER", "--splitting", "Staircase"]) == 0
    assert run([*line, "--splitting", "staircase"]) == 0
    assert qw.Run(tmp_path / "run").plan.inputs["backend"] == "aer"


def test_the_help_of_out_says_whether_it_is_a_file_or_a_folder():
    for command in [*COMMANDS.values(), *COMMANDS["submit"].commands.values()]:
        for flag in (each for each in command.params if "--out" in each.opts):
            assert ("file" if flag.metavar == "FILE" else "folder") in flag.help

"""Tables of errors, from the command line to what is stored."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2

import qcwalk as qw

NOISE = qw.Noise({(0, 1): 0.02, (1, 2): 0.01}, readout={0: 0.01, 1: (0.005, 0.2), 2: 0.04})
DYNAMICS = "dynamics -N 4 -t 1 --steps 2 --samples 1"


@pytest.fixture(autouse=True)
def tables(cli):
    Path("gates.csv").write_text("coupler;error\n0-1;2%\n2-1;1%\n")
    Path("readout.json").write_text('{"0": 0.01, "1": [0.005, 0.2], "2": 0.04}')


def test_a_result_stores_the_content_of_its_tables_and_states_them(cli):
    done = cli(f"{DYNAMICS} --noise gates.csv --readout-error readout.json --out r.json")
    stated = "noise 0.01 to 0.02 on 2 couplers, readout error 0.005 to 0.2 on 3 qubits"
    assert stated in done.out
    assert "gates.csv" not in Path("r.json").read_text()
    result = qw.load_result("r.json")
    assert qw.Noise(**result.inputs["noise"]) == NOISE
    assert stated in " ".join(text.get_text() for text in result.plot().texts).replace("\n", " ")


def test_each_qubit_is_misread_by_its_own_errors(cli):
    cli(f"{DYNAMICS} --readout-error readout.json --out r.json")
    result, up, down = qw.load_result("r.json"), np.array([0.01, 0.005, 0.04]), [0.01, 0.2, 0.04]
    assert result.measured == pytest.approx(up + result.ideal * (1 - up - down), abs=1e-12)


def test_a_missing_coupler_is_named_and_no_output_replaces_a_table(cli):
    assert "coupler (2, 3)" in cli("dynamics -N 5 -t 1 --noise gates.csv").err
    before = Path("gates.csv").read_text()
    assert cli(f"{DYNAMICS} --noise gates.csv --out gates.csv").status
    assert Path("gates.csv").read_text() == before


def test_a_score_and_a_trotter_scan_keep_their_table(cli):
    circuit = QuantumCircuit(3)
    circuit.rxx(0.3, 0, 1)
    circuit.rxx(0.4, 1, 2)
    circuit.measure_all()
    qasm2.dump(circuit, "c.qasm")
    counts = qw.FreeFermionSimulator(NOISE).run(circuit, seed_simulator=1).result().get_counts()
    Path("counts.json").write_text(json.dumps(counts))
    for line in ("score c.qasm counts.json", "trotter -N 4 -t 1 --steps 2,4"):
        assert not cli(f"{line} --noise gates.csv --readout-error readout.json --out r.json").status
        assert qw.Noise(**qw.load_result("r.json").inputs["noise"]) == NOISE


@pytest.mark.slow
def test_a_sweep_tells_tables_apart_and_resumes(cli):
    study = {"study": "dynamics", "N": 4, "t": 1, "steps": 2, "samples": 1}
    study["noise"] = [0, "gates.csv", NOISE]
    result = qw.sweep(study, "store", workers=1)
    assert len({point.get("noise_table") for point in result.points()}) == 2
    assert len({point["largest_deviation"] for point in result.points()}) == 3
    drawn = {value for marks in result.plot().containers for value in marks[0].get_ydata()}
    assert drawn >= {point["largest_deviation"] for point in result.points()}
    assert json.loads(result.to_json())["inputs"]["axes"]["noise"][1].startswith("mean 0.015")
    assert qw.sweep(study, "store", workers=1).computed == 0


@pytest.mark.parametrize(("noise", "version"), [(NOISE, 4), (qw.Noise(0.01, 0.02), 1)])
def test_only_a_run_with_a_table_needs_a_newer_reader(cli, noise, version):
    experiment = qw.dynamics_experiment(qw.Centipede(4).chain(0.7), 1.0, steps=2, samples=1)
    run = qw.submit(qw.plan_run(experiment, shots=100, seed=1, noise=noise), "run")
    assert json.loads(Path("run/run.json").read_text())["format_version"] == version
    assert qw.Noise(**qw.Run(run.path).result().inputs["noise"]) == noise


@pytest.mark.parametrize("simulator", [None, "free_fermion"])
@pytest.mark.parametrize(
    ("noise", "lacking"),
    [(qw.Noise(NOISE.depolarising), r"\(2, 3\)"), (qw.Noise(readout=NOISE.readout), "qubit 3")],
)
def test_a_plan_names_what_its_table_lacks(simulator, noise, lacking):
    experiment = qw.dynamics_experiment(qw.Centipede(5).chain(0.7), 1.0, steps=2, samples=1)
    with pytest.raises(qw.InputError, match=lacking):
        qw.plan_run(experiment, noise=noise, simulator=simulator)

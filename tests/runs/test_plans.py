"""What a plan promises: jobs that fit, working qubits, true shots and an unchanged circuit."""

import copy
import math
import re

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

import qcwalk as qw
from qcwalk.devices import jobs, sampling
from qcwalk.devices.backends import primitives
from qcwalk.devices.backends.fakes import fake_backend
from qcwalk.devices.backends.ibm import IBMDevice
from qcwalk.devices.backends.provider import ProviderDevice
from qcwalk.devices.backends.simulated import FakeDevice
from qcwalk.devices.jobs import DeviceOptions, Job, Work, split_jobs
from qcwalk.devices.transpilation import device_circuits, used_qubits
from qcwalk.devices.workload import Workload
from qcwalk.results.result import plain, restored
from tests.ibm_service import Service


def dynamics(walkers=3, time=1.0, samples=1, **formula):
    return qw.dynamics_experiment(
        qw.Centipede(walkers).chain(0.7), time, samples=samples, **formula
    )


def manila(faulty=()):
    """A line of five qubits, whose target may be changed."""
    backend = FakeManilaV2()
    properties = copy.deepcopy(backend.properties())
    del properties._gates["reset"]  # The converter stumbles on it in this old snapshot.
    properties.is_qubit_operational = lambda qubit: qubit not in faulty
    backend._target = convert_to_target(backend.configuration(), properties)
    return backend


def forget(backend, name, *places):
    for on in places:
        known = InstructionProperties(duration=backend.target[name][on].duration)
        backend.target.update_instruction_properties(name, on, known)


def built(plan, experiment, number, **options):
    readouts = experiment._readouts()
    workload = Workload(plan._circuits, readouts, list(plan.jobs), DeviceOptions(**options), 1)
    return primitives.build_job(plan._device.target, workload.work(number))


@pytest.mark.parametrize("mitigation", [None, "zne"])
@pytest.mark.parametrize(("circuits", "shots"), [(10, 300_000), (1, 9_000_000)])
def test_no_job_comes_near_three_hours(circuits, shots, mitigation):
    options = DeviceOptions(mitigation=mitigation)
    split = split_jobs([10] * circuits, [3e-6] * circuits, shots, options, 4e-3, None)
    assert max(job.seconds for job in split) <= 1.5 * 3600
    for index in range(circuits):
        assert (
            sum(job.shots for job in split if index in job.circuits and not job.mitigated) == shots
        )


def test_jobs_are_split_by_bytes_and_one_that_cannot_be_is_refused(monkeypatch):
    experiment = dynamics(samples=4, steps=8)
    assert len(qw.plan_run(experiment, "fake_manila", twirling=True).jobs) == 1
    monkeypatch.setattr(jobs, "MAX_BYTES", 120_000)
    plan = qw.plan_run(experiment, "fake_manila", twirling=True)
    assert len(plan.jobs) > 1
    assert primitives.payload_bytes(*built(plan, experiment, 0, twirling=True)) < 3 * 120_000
    monkeypatch.setattr(primitives, "LARGEST_PAYLOAD", 1000)
    with pytest.raises(qw.LimitError, match="the service takes"):
        qw.plan_run(experiment, "fake_manila", twirling=True)


def test_what_has_no_calibration_is_avoided():
    first, second = qw.plan_run(dynamics(), manila()).qubits
    backend = manila()
    forget(backend, "cx", (first, second), (second, first))
    assert set(qw.plan_run(dynamics(), backend).qubits) != {first, second}
    forget(backend := manila(), "measure", (first,))
    assert first not in qw.plan_run(dynamics(), backend).qubits


def test_a_routed_circuit_avoids_a_coupler_with_no_calibration():
    triangle = QuantumCircuit(3)
    triangle.cz([0, 1, 2], [1, 2, 0])
    for pair in [(0, 1), (1, 2), (2, 3), (3, 4)]:
        forget(backend := manila(), "cx", pair, pair[::-1])
        used = used_qubits(device_circuits([triangle], "manila", backend.target, False))
        assert not set(pair) <= set(used)


def test_what_has_no_calibration_is_named_if_it_is_needed():
    backend = manila()
    backend.target["measure"][(2,)].error = 0.2
    backend.target["measure"][(3,)].error = 0.2
    known = qw.plan_run(dynamics(6), backend)
    forget(backend, "measure", (2,))
    plan = qw.plan_run(dynamics(6), backend)
    assert "no calibration for measure on [2]" in plan.summary()[-1]
    assert plan.fidelity == pytest.approx(known.fidelity)


@pytest.mark.parametrize("working", [0, 3])
def test_one_qubit_lands_on_one_that_works(working):
    assert qw.plan_run(dynamics(2), manila(set(range(5)) - {working})).qubits == (working,)


@pytest.mark.parametrize("mitigation", ["readout", "zne"])
def test_mitigated_jobs_touch_only_the_plans_qubits(mitigation):
    options = {"mitigation": mitigation, "dynamical_decoupling": True}
    plan = qw.plan_run(dynamics(), manila({0}), **options)
    for item in built(plan, dynamics(), 1, **options)[0].items:
        assert item.circuit.num_qubits == 5
        assert set(used_qubits([item.circuit])) == set(plan.qubits)


def test_a_job_that_cannot_be_built_stops_the_plan():
    backend = manila()
    for on, known in list(backend.target["x"].items()):
        backend.target.update_instruction_properties(
            "x", on, InstructionProperties(error=known.error)
        )
    with pytest.raises(qw.DeviceError, match="cannot build a job"):
        qw.plan_run(dynamics(), backend, dynamical_decoupling=True)


@pytest.mark.parametrize(("asked", "taken", "batch"), [(100, 128, 10**6), (4161, 4192, 2200)])
def test_the_plan_says_the_shots_that_twirling_takes(asked, taken, batch, tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "SHOTS_IN_A_BATCH", batch)
    plan = qw.plan_run(dynamics(2), "fake_manila", shots=asked, twirling=True, seed=1)
    run = qw.submit(plan, tmp_path / "run")
    assert sum(run.counts()[0].values()) == plan.shots == taken
    assert f"of {taken:,} shots" in plan.summary()[0]
    assert (plan.inputs["shots"], run.result().inputs["shots"]) == (asked, taken)


def test_a_plan_that_stored_only_the_shots_asked_for_says_those_taken():
    stored = plain(qw.plan_run(dynamics(2), "fake_manila", shots=100, mitigation="readout"))
    del stored["shots"], stored["mitigated_shots"]
    stored["jobs"][1]["shots"] = 100
    plan = restored(qw.Plan, stored)
    assert (plan.shots, plan.mitigated_shots) == (100, 128)
    assert [row["shots"] for row in plan.rows()] == [100, 128]


def distance(logical, placed):
    """Between the unitaries, up to a phase and to where the qubits start and end."""
    qubits = placed.layout.initial_index_layout(filter_ancillas=True)
    small = QuantumCircuit(len(qubits))
    for each in placed.data:
        small.append(each.operation, [qubits.index(placed.find_bit(q).index) for q in each.qubits])
    ends = [qubits.index(each) for each in placed.layout.final_index_layout()]
    found = Operator(small).apply_permutation(ends).data
    wanted = Operator(logical).data
    return np.linalg.norm(found * np.exp(1j * np.angle(np.vdot(found, wanted))) - wanted, 2)


@pytest.mark.parametrize("time", [1e-9, -1e-6, 3e-5, 2.0, -4 * math.pi])
@pytest.mark.parametrize("device", ["fake_fractional", "fake_manila"])
def test_transpiling_loses_no_bond(device, time):
    logical = dynamics(4, time, steps=3)._tasks(chained=False)[0].circuit
    target = fake_backend(device).target
    (placed,) = device_circuits([logical], device, target, "rzz" in target)
    assert distance(logical, placed) < 1e-11
    assert all(0 < each.params[0] <= math.pi / 2 for each in placed.data if each.name == "rzz")


@pytest.mark.parametrize("time", [1e-8, 2e-5, 1.0])
@pytest.mark.parametrize("device", ["fake_fractional", "fake_manila"])
def test_routing_loses_no_rotation(device, time):
    walk = qw.walk_experiment(qw.Centipede(3), time, steps=1, position_qubits=3)
    logical, target = walk._tasks(chained=False)[0].circuit, fake_backend(device).target
    (placed,) = device_circuits([logical], device, target, "rzz" in target)
    assert distance(logical, placed) < 1e-10


@pytest.mark.parametrize("option", [{}, {"twirling": True}, {"dynamical_decoupling": True}])
def test_a_qubit_that_waits_decays_whatever_the_options(option):
    backend = manila()
    backend.target.update_instruction_properties(
        "cx", (1, 2), InstructionProperties(duration=1e-3, error=0.01)
    )
    # Qubit 0 is excited, and waits for many lifetimes. Without idle noise it would still read 1.
    # Twirling has it wait in its ground state half of the time.
    circuit = QuantumCircuit(QuantumRegister(5), ClassicalRegister(1, "meas"))
    circuit.x(0)
    circuit.cx(1, 0)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    job = Job(circuits=(0,), shots=256, mitigated=False, seconds=0)
    work = Work(job, [circuit], [None], [1], DeviceOptions(**option))
    assert FakeDevice(backend).simulate(work)["counts"][0].get("1", 0) < 0.85 * 256


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_study_on_an_ibm_backend_warns_and_names_its_jobs(monkeypatch, tmp_path, capsys):
    service, said, payload = Service(), [], IBMDevice.payload
    for name, value in service.environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("QCWALK_PROGRESS", "0")
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(tmp_path / "accounts"))
    monkeypatch.setattr(jobs, "MAX_CIRCUITS", 1)
    monkeypatch.setattr(
        IBMDevice, "payload", lambda *call: said.append(capsys.readouterr().err) or payload(*call)
    )
    try:
        backend = QiskitRuntimeService().backend("ibm_manila")
        with pytest.warns(UserWarning, match="plan_run and submit"):
            result = qw.compare_dynamics(qw.Centipede(3).chain(0.7), 2, samples=2, backend=backend)
    finally:
        service.shutdown()
        service.server_close()
    assert (np.abs(result.measured - result.exact) < 5 * result.stderr).all()
    tag = re.search(r"tag (qcwalk-\w+)", said[0])[1]
    assert [job["tags"] for job in service.jobs.values()] == [[tag, f"{tag}-{n}"] for n in (0, 1)]
    assert re.findall(r"id (\w+)", said[0]) == list(service.jobs)


class Elsewhere(BackendV2):
    max_circuits = 1

    def __init__(self):
        super().__init__(name="elsewhere")
        self.ids = []

    @property
    def target(self):
        return fake_backend("fake_manila").target

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        job = AerSimulator().run(circuits, shots=shots)
        self.ids.append(job.job_id())
        return job


def test_another_provider_has_its_jobs_named_before_the_wait(monkeypatch, capsys):
    backend, said, payload = Elsewhere(), [], ProviderDevice.payload
    monkeypatch.setattr(
        ProviderDevice,
        "payload",
        lambda *call: said.append(capsys.readouterr().err) or payload(*call),
    )
    chain = qw.Centipede(2).chain(0.7)
    qw.compare_spectrum(chain, method="eigenstate", shots=50, backend=backend)
    assert len(backend.ids) > 1
    assert re.findall(r"id ([\w-]+)", said[0]) == backend.ids

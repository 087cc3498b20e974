"""Short circuits: their CZ and compile time, the growth of the fit, and a tensor-network peer.

Times are CPU seconds of one run, once Numba's kernels are loaded.
"""

import math
import time
import tracemalloc
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, state_fidelity

import qcwalk as qw
from benchmarks.circuit_cases import DEVICE_GATES
from qcwalk.synthesis.compressed import state_aim
from qcwalk.synthesis.short.aims import StateAim
from qcwalk.synthesis.short.shortest import fits_within, shortest

INFIDELITY, TOLERANCE = 0.01, 0.001
# The initial state (None for the unitary), N, t, and the most CZ allowed.
ROWS = [
    ("0...", 101, 2, 48),
    ("0...", 101, 5, 200),
    ("0...", 101, 10, 600),
    ("10...", 101, 2, 700),
    ("10...", 21, 2, 114),
    ("10...", 41, 2, 272),
    (None, 21, 2, 290),
]
# The step counts that are tried on the device, around the best for each formula and order.
FORMULAS = {
    ("suzuki", 1): (4, 6, 8, 12),
    ("suzuki", 2): (2, 3, 4, 5, 6, 7, 8, 10, 12),
    ("suzuki", 4): (1, 2, 3),
    ("omelyan", 2): (2, 3, 4),
    ("omelyan", 4): (1, 2),
    ("blanes-moan", 4): (1, 2),
}
_MOST_SECONDS, _MOST_POWER, _LEAST_RATIO = 60, 1.25, 20


def centipede(walkers):
    return qw.Centipede(walkers).chain(0.7)


def device_cz(circuit):
    plain = transpile(circuit, basis_gates=DEVICE_GATES, optimization_level=1)
    return plain.count_ops().get("cz", 0)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def compiled(initial, walkers, duration, short=True):
    chain = centipede(walkers)
    if initial is None:
        return qw.compressed_circuit(chain, duration, tolerance=TOLERANCE if short else None)
    return qw.state_circuit(chain, duration, initial, infidelity=INFIDELITY if short else None)


def _load_kernels():
    compiled("10...", 9, 2)
    compiled(None, 9, 1)


def _verdict(holds):
    return "" if holds else " MISSED"


def lengths() -> bool:
    """Print the CZ and the time of each row, and say whether all are within their limits."""
    _load_kernels()
    print("\n| Work | Exact | Short | At most | True error | Time |\n|---|---|---|---|---|---|")
    held = True
    for *work, most in ROWS:
        circuit, seconds = timed(partial(compiled, *work))
        cz, exact = device_cz(circuit), device_cz(compiled(*work, short=False))
        held &= (holds := cz <= most and seconds < _MOST_SECONDS)
        name = f"`{work[0]}`" if work[0] else "The unitary"
        print(
            f"| {name}, N = {work[1]}, t = {work[2]} | {exact:,} | {cz}{_verdict(holds)} | {most} "
            f"| {circuit.metadata['error']:.2g} | {seconds:.2g} s |",
            flush=True,
        )
    return held


def _stages(initial, walkers):
    """The cost of each stage. The target is the exact state, with the phase of its evolution."""
    costs, own_phase = Counter(), StateAim._phase

    def phase(*arguments):
        angle, seconds = timed(partial(own_phase, *arguments))
        costs["Phase"] += seconds
        return angle

    aim, costs["Target"] = timed(partial(state_aim, centipede(walkers), 2, initial))
    costs["Target"] += timed(lambda: aim.matrix)[1]
    fits, costs["Fit"] = timed(partial(fits_within, aim, INFIDELITY))
    tracemalloc.start()  # In a run of its own: tracing slows a small fit most, and hides growth.
    fits_within(aim, INFIDELITY)
    costs["Fit's memory"] = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    with patch.object(StateAim, "_phase", phase):
        seconds = timed(partial(shortest, aim, INFIDELITY, fits))[1]
    costs["Final check"] = seconds - costs["Phase"]
    return costs


def growth(starts=("0...", "10...")) -> bool:
    """Print each stage's cost at N = 101 and 1,001, and say whether the fit's is about linear."""
    _load_kernels()
    print("\n| From | Stage | N = 101 | N = 1,001 | Grows as |\n|---|---|---|---|---|")
    held = True
    for initial in starts:
        small, large = _stages(initial, 101), _stages(initial, 1001)
        for stage in ("Fit", "Fit's memory", "Target", "Phase", "Final check"):
            power, unit = math.log10(large[stage] / small[stage]), "MB" if "'" in stage else "s"
            held &= (holds := power <= _MOST_POWER or not stage.startswith("Fit"))
            print(
                f"| `{initial}` | {stage} | {small[stage]:.3g} {unit} | {large[stage]:.3g} {unit} "
                f"| N^{power:.1f}{_verdict(holds)} |",
                flush=True,
            )
    return held


def _aqc_state(chain, first):
    """The ansatz of three first-order steps, fitted until its infidelity is the one allowed."""
    import quimb.tensor
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation import tensornetwork_from_circuit
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
    from scipy.optimize import minimize

    def stepped(steps, order):
        circuit = first.compose(qw.trotter_circuit(chain, 2, steps, order))
        return transpile(circuit, basis_gates=["rxx", "ryy", "rx", "rz", "x"], optimization_level=0)

    def stop(intermediate_result):
        if intermediate_result.fun < 0.95 * INFIDELITY:
            raise StopIteration

    def work():
        settings = QuimbSimulator(quimb.tensor.CircuitMPS, autodiff_backend="jax")
        target = tensornetwork_from_circuit(stepped(4, 4), settings)
        ansatz, start = generate_ansatz_from_circuit(stepped(3, 1), qubits_initially_zero=True)
        loss = MaximizeStateFidelity(target, ansatz, settings).loss_function
        options = {"maxiter": 300}
        best = minimize(loss, start, method="L-BFGS-B", jac=True, callback=stop, options=options)
        return ansatz.assign_parameters(best.x)

    return timed(work)


def peer() -> bool:
    """Print both circuits for one state, and say whether ours is shorter and fast enough."""
    _load_kernels()
    first = QuantumCircuit(20)
    first.x(range(0, 20, 2))
    ours, theirs = timed(partial(compiled, "10...", 21, 2)), _aqc_state(centipede(21), first)
    exact = Statevector(compiled("10...", 21, 2, short=False))
    print("\n| Compiler | CZ | Infidelity | Time |\n|---|---|---|---|")
    for name, (circuit, seconds) in (("qcwalk", ours), ("qiskit-addon-aqc-tensor", theirs)):
        error = 1 - state_fidelity(exact, Statevector(circuit), validate=False)
        print(f"| {name} | {device_cz(circuit)} | {error:.2g} | {seconds:.3g} s |")
    ratio = theirs[1] / ours[1]
    holds = ratio >= _LEAST_RATIO and device_cz(ours[0]) < device_cz(theirs[0])
    print(f"\nRatio of the times: {ratio:.0f}× (at least {_LEAST_RATIO}×){_verdict(holds)}")
    return holds


def _on_boston(**circuits):
    """CZ, then the root mean square of ideal, predicted and measured occupations less exact."""
    experiment = qw.dynamics_experiment(centipede(101), 2, initial="1100...", samples=1, **circuits)
    plan = qw.plan_run(experiment, "fake_boston", shots=20_000, seed=1)
    with TemporaryDirectory() as folder:
        result = qw.submit(plan, Path(folder, "run")).result()
    columns = (result.ideal, result.predicted, result.measured)
    return plan.cz_count, *(np.sqrt(np.mean((each - result.exact) ** 2)) for each in columns)


def device() -> bool:
    """Print the occupations' errors on fake_boston, and whether the short circuit's is least."""
    cases = {
        f"{formula}, order {order}, steps {n}": {"formula": formula, "order": order, "steps": n}
        for (formula, order), counts in FORMULAS.items()
        for n in counts
    }
    cases |= {"Exact": {"synthesis": "state"}, "Short": {"synthesis": "short"}}
    print("\n| Circuit | CZ | With no noise | Predicted | Measured |\n|---|---|---|---|---|")
    measured = {}
    for name, circuits in cases.items():
        cz, *errors = _on_boston(**circuits)
        measured[name] = errors[-1]
        print(f"| {name} | {cz:,} | {' | '.join(f'{each:.4f}' for each in errors)} |", flush=True)
    return min(measured, key=measured.get) == "Short"


REPORTS = {"short": lengths, "short-device": device, "short-growth": growth, "short-peer": peer}

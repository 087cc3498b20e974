"""How true scores and learned noise are, on devices that Aer simulates and on real counts."""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from qiskit import qpy
from qiskit_aer import AerSimulator

import qcwalk as qw
from tests.faulty_devices import PROMISED, random_run, steps_of


def coverage(count=100) -> bool:
    """Scores of random devices of each kind. The seeds are apart from those of the tests."""
    print("| Faults | Within two error bars | Name a qubit or a fault | Median error bar |")
    print("|---|---|---|---|")
    shares = []
    for first, faults in ((10_000, "steps"), (20_000, "gates"), (30_000, "none")):
        rows = []
        for seed in range(first, first + count):
            circuit, counts, readout, device = random_run(seed, faults)
            found = qw.score(circuit, counts, qw.Noise(PROMISED, one_qubit=0, readout=readout))
            truth, stderr = device.scale(), found.noise_scale_stderr
            covered = abs(found.noise_scale - truth) < 2 * stderr
            rows.append((covered, bool(found.outliers or found.faults), stderr / truth))
        covered, named, bars = np.transpose(rows)
        print(
            f"| {faults} | {covered.mean():.0%} | {named.mean():.0%} | {np.nanmedian(bars):.0%} |"
        )
        shares.append((covered.mean(), named.mean()))
    covered, named = np.mean(shares[:2], axis=0)
    return bool(covered >= 0.9 and named <= 0.05)


def growth() -> bool:
    """The processor time of a score and of learning, on 50 and 100 qubits."""
    model, seconds = qw.Noise(PROMISED, readout=0.01), defaultdict(list)
    device = qw.FreeFermionSimulator(qw.Noise(2 * PROMISED, readout=0.01), seed_simulator=1)
    for width in (12, 50, 100):  # The first loads what the others need.
        circuit = steps_of(("1100" * width)[:width], 8, 0.25).measure_all(inplace=False)
        calibration = qw.calibration_experiment(circuit).circuits()
        for work, circuits in ((qw.score, [circuit]), (qw.learn_noise, calibration)):
            counts, start = device.run(circuits, shots=4000).result(), time.process_time()
            work(circuits, counts, model)
            seconds[work.__name__].append(time.process_time() - start)
    print("| Work | 50 qubits | 100 qubits |\n|---|---|---|")
    for name, (_, half, whole) in seconds.items():
        print(f"| `{name}` | {half:.1f} s | {whole:.1f} s |")
    return all(each[2] < 2.6 * each[1] for each in seconds.values())


REPORTS = {"score-coverage": coverage, "score-growth": growth}


def _runs(day):
    """Each labelled circuit of one day, with its counts and its calibration as a `Noise`."""
    labels, counts, calibration = (
        json.loads((day / f"{name}.json").read_text())
        for name in ("labels", "counts", "calibration")
    )
    edges, readout = (calibration["calibration"][k] for k in ("edge_fidelity", "readout_error"))
    noise = qw.Noise(
        {tuple(map(int, edge.split("-"))): 4 * (1 - each) / 3 for edge, each in edges.items()},
        one_qubit=0,
        readout={int(qubit): each for qubit, each in readout.items()},
    )
    with (day / "circuits.qpy").open("rb") as file:
        for label, circuit in zip(labels, qpy.load(file), strict=True):
            yield label, circuit, counts["counts"][label], noise


def _variation(circuit, tables, simulator):
    shots = 200_000
    drawn = simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    total = sum(sum(each.values()) for each in tables)
    keys = {*drawn, *(key for each in tables for key in each)}
    return (
        sum(abs(drawn.get(k, 0) / shots - sum(e.get(k, 0) for e in tables) / total) for k in keys)
        / 2
    )


def real_counts(folder):
    """Score every main run, and predict the last two repeats on 8 qubits from the first two."""
    repeats = defaultdict(list)
    print("| Run | Signal | Promised | Scale | Named |\n|---|---|---|---|---|")
    for day in sorted(each.parent for each in Path(folder).glob("*/circuits.qpy")):
        for label, circuit, counts, noise in (each for each in _runs(day) if "main" in each[0]):
            found = qw.score(circuit, counts, noise)
            scale = f"{found.noise_scale:.2f} ± {found.noise_scale_stderr:.2f}"
            signals = f"{found.signal:.2f} | {found.promised_signal:.2f}"
            print(f"| {day.name} {label} | {signals} | {scale} | {found.outliers or ''} |")
            if "_rep" in label:
                repeats[label.split("_rep")[0]].append((found.noise_scale, circuit, counts, noise))
    for name, runs in repeats.items():
        scales, circuits, tables, (noise, *_) = zip(*runs, strict=True)
        spread = np.abs(scales / np.mean(scales) - 1).max()
        print(f"{name}: repeats are within {spread:.0%} of their mean.")
        if "n8" in name:
            learned = qw.learn_noise(list(circuits[:2]), list(tables[:2]), noise)
            aer = AerSimulator(method="density_matrix", noise_model=learned.noise_model)
            for model, simulator in (
                ("calibration", qw.FreeFermionSimulator(noise)),
                ("learned model", aer),
            ):
                distance = _variation(circuits[2], tables[2:], simulator)
                print(f"Total variation of the {model}: {distance:.3f}")


if __name__ == "__main__":
    real_counts(sys.argv[1])

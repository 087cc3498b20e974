"""Draw the picture of learned noise: python docs/learning_figure.py"""

from pathlib import Path

from qiskit import transpile

import qcwalk as qw

circuit = qw.trotter_circuit(qw.Centipede(6).chain(0.7), 1.0, 2)
circuit = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"])
circuits = qw.calibration_experiment(circuit).circuits()
errors = {(0, 1): 0.005, (1, 2): 0.005, (2, 3): 0.025, (3, 4): 0.005}
device = qw.FreeFermionSimulator(qw.Noise(errors, one_qubit=0, readout=0.02))
counts = device.run(circuits, shots=4000, seed_simulator=1).result()
learned = qw.learn_noise(circuits, counts, qw.Noise(0.005, one_qubit=0, readout=0.02))
qw.save_figure(learned, Path(__file__).with_name("learning.png"))

"""Draw the README's picture: python docs/device_figure.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

import qcwalk as qw

experiment = qw.dynamics_experiment(
    qw.Centipede(101).chain(0.7), 2.0, samples=1, steps=8, initial="1" * 10 + "0" * 10 + "..."
)
plan = qw.plan_run(experiment, "fake_boston", shots=4000, seed=1)
figure = Figure(figsize=(9, 3.4), layout="constrained")
with TemporaryDirectory() as folder:
    qw.submit(plan, Path(folder, "run")).result().plot(figure.add_subplot())
figure.savefig(Path(__file__).with_name("device.png"), dpi=130)

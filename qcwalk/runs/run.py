"""Runs: a plan's jobs, sent to a device and kept in a folder."""

import warnings
from typing import Any

from qcwalk.devices.workload import merged_counts
from qcwalk.results.result import Result
from qcwalk.runs.analysis import run_result, run_score
from qcwalk.runs.budget import require_budget
from qcwalk.runs.dispatch import Dispatcher
from qcwalk.runs.plans import Plan
from qcwalk.runs.status import RunStatus as RunStatus
from qcwalk.scoring.result import Score
from qcwalk.support.files import PathLike


class Run:
    """A run's folder, opened. A run that is collected needs no device and no account.

    Args:
        path: The folder that `submit` made.
        backend: The backend again, if it was a Python object that qcwalk cannot open by name.

    Attributes:
        path: The folder.
        plan: The `Plan` that was submitted.

    Raises:
        InputError: If the folder holds no run, is damaged, or has a file of another run.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> _ = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
        >>> qw.Run("my-run").plan.shots
        100
    """

    def __init__(self, path: PathLike, *, backend: Any = None) -> None:
        self._jobs = Dispatcher(path, backend)
        self.path = self._jobs.path
        self.plan: Plan = self._jobs.plan

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def status(self) -> RunStatus:
        """Ask the device about the unfinished jobs, and store every result that has come.

        Returns:
            Where each job stands.

        Raises:
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.status().statuses
            ('done',)
        """
        return self._jobs.status()

    def cancel(self) -> RunStatus:
        """Cancel the jobs that have not ended. Finished ones are stored and kept.

        Returns:
            Where each job stands afterwards. `resume` sends the cancelled ones again.

        Raises:
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.cancel().statuses  # Aer has finished already.
            ('done',)
        """
        return self._jobs.status(cancel=True)

    def resume(self, *, max_seconds: float | None = None) -> RunStatus:
        """Send the jobs that never arrived, failed, were cancelled or are lost.

        Args:
            max_seconds: A cap on the device time of the whole run, past attempts included. By
                default the last cap that was given holds.

        Returns:
            Where each job stands afterwards.

        Raises:
            LimitError: If the cap leaves too little time for those jobs.
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.resume().missing
            []
        """
        require_budget(self.plan, max_seconds)
        status, warning = self._jobs.prepare(max_seconds)
        if warning:
            warnings.warn(warning, stacklevel=2)
        return status if status.complete else self._jobs.send(status.missing, max_seconds)

    def wait(self, timeout: float | None = None) -> RunStatus:
        """Ask the device every 20 seconds, through short outages, until no job is unfinished.

        Args:
            timeout: The most seconds to wait. By default there is no limit.

        Returns:
            Where each job stands. Check its `complete`, since a job may have failed or the time may
            have run out.

        Raises:
            DeviceError: If the device stays out of reach.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.wait(timeout=60).complete
            True
        """
        return self._jobs.wait(timeout)

    def counts(self) -> list[dict[str, int]]:
        """The raw counts of each circuit, added up over its jobs.

        Returns:
            One dictionary for each circuit, in order. In Qiskit's keys, qubit 0 is the last
            character.

        Raises:
            DeviceError: If the run is not complete.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> [sum(counts.values()) for counts in run.counts()]
            [100]
        """
        payloads = self._jobs.payloads()
        for doubt in self._jobs.doubts:
            warnings.warn(doubt, stacklevel=2)
        return [*map(dict, merged_counts(self.plan.jobs, payloads))]

    def score(self) -> Score:
        """How the run did against the noise model in its folder, as `qcwalk.score` says it.

        Returns:
            The `Score` of all its circuits together.

        Raises:
            InputError: For a walk, and for a run that has no noise model.
            DeviceError: If the run is not complete.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> plan = qw.plan_run(experiment, shots=4000, seed=1, noise=0.05)
            >>> round(qw.submit(plan, "noisy-run").score().noise_scale)
            1
        """
        return run_score(self._jobs)

    def result(self) -> Result:
        """Analyse the counts, and set them beside the exact answer.

        Returns:
            The experiment's kind of result, such as a `DynamicsResult`. It holds the raw values,
            and any mitigated ones are in its `mitigated`.

        Raises:
            DeviceError: If the run is not complete. `wait` waits for it.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> result = run.result()
            >>> result.exact.round(3), result.deviation < 0.2
            (array([[0.504, 0.8  ]]), True)
        """
        return run_result(self._jobs)


def submit(plan: Plan, path: PathLike, *, max_seconds: float | None = None) -> Run:
    """Store a plan in a folder, and send its jobs. On a real device this spends time.

    It is safe to call again with the same inputs: only what is missing is sent.

    IBM's service takes five jobs a minute, so this waits for its turn, up to two minutes at a time.

    Args:
        plan: Straight from `plan_run`. One that was loaded from a file has no circuits.
        path: The run's folder. `Run` opens it again later.
        max_seconds: A cap on the device time of the whole run. It is stored with the run.

    Returns:
        The run. On a real device its jobs may still be queued.

    Raises:
        InputError: If the folder holds a run with other inputs.
        LimitError: If the estimated device time is above the cap.
        DeviceError: If the device cannot be reached.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run").status().complete
        True
    """
    if isinstance(plan, Plan):
        require_budget(plan, max_seconds)
    jobs = Dispatcher.create(plan, path)
    if (own := jobs.connection.instance) not in (None, plan.instance):
        warnings.warn(
            f"The run in {str(path)!r} stays on the instance {own}, though this plan shows "
            f"{plan.instance}. To use that one, choose a new folder.",
            stacklevel=2,
        )
    run = Run(path)
    run._jobs = jobs  # It has the plan's device open.
    run.resume(max_seconds=max_seconds)
    return run

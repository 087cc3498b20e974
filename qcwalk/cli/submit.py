"""``qcwalk submit``."""

import math
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcwalk.cli import options as flags
from qcwalk.cli import walk_options as walks
from qcwalk.cli.collect import known_jobs_shown
from qcwalk.cli.dynamics import Reported
from qcwalk.cli.groups import application, own_help
from qcwalk.cli.output import Output, say
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.options import DEFAULT_SHOTS
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.support.defaults import DEFAULT_WALKERS
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted
from qcwalk.support.protected import require_not_nested
from qcwalk.synthesis.options import SYNTHESES_HELP, CircuitOptions

if TYPE_CHECKING:
    from qcwalk.results.result import Result
    from qcwalk.runs.dispatch import Dispatcher
    from qcwalk.runs.plans import Plan
    from qcwalk.runs.status import RunStatus
    from qcwalk.studies.experiment import Experiment

_RUN_HELP = {
    "backend": "Where the circuits run: aer (default), a simulated device fake_NAME, or a real "
    "one, ibm_NAME or least_busy.",
    "shots": "Shots for each circuit. Default 4096.",
    "seed": "Seed of a simulator's shots. Default a fresh one.",
}
_FORMULA_HELP = {
    "synthesis": f"{SYNTHESES_HELP} Default auto, or trotter with --steps.",
    "tolerance": "In place of --steps: the largest spectral error. With auto, default 0.001.",
}


@dataclass(frozen=True)
class Consent:
    """What the user allows."""

    dry_run: Annotated[bool, flags.flag("--dry-run", help="Print the plan and stop.")] = False
    yes: Annotated[bool, flags.flag("--yes", help="Send to a real device without asking.")] = False
    max_seconds: Annotated[
        float | None, flags.number_flag("--max-seconds", help="Cap on the run's device time.")
    ] = None
    instance: Annotated[
        str | None,
        flags.flag(
            "--instance", metavar="NAME", help="The IBM instance that pays: its name or CRN."
        ),
    ] = None
    as_json: flags.Json = False

    def ask(self, plan: "Plan", jobs: list[int]) -> None:
        """Stop here unless the user agrees to pay for these jobs."""
        if self.yes or not plan.billed:
            return
        seconds = sum(math.ceil(plan.jobs[number].seconds) for number in jobs)
        question = f"Send {counted(len(jobs), 'job')} to {plan.device}, for about {seconds} s"
        print(f"{question} of device time? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            print(file=sys.stderr)
            raise InputError("Nothing was sent. A real device needs the answer y, or --yes.")


@dataclass(frozen=True)
class Destination:
    """Where a run is kept, and whose account it uses."""

    out: Annotated[
        Path | None,
        flags.flag(
            "--out",
            metavar="RUN",
            help="The folder that keeps the run, for 'qcwalk collect' to read.",
        ),
    ] = None
    account: Annotated[
        str | None,
        flags.flag(
            "--account", metavar="NAME", help="A saved IBM account, if not the default one."
        ),
    ] = None


def _report(run: "Dispatcher", status: "RunStatus", consent: Consent) -> None:
    tally, *notes = status.summary()
    say(f"{tally} For the result, run: qcwalk collect {flags.quoted(run.path)}", consent.as_json)
    for note in notes:
        say(note, error=True)


def _warn(warning: str | None) -> None:
    if warning:
        say(f"Warning: {warning}", error=True)


def _show(plan: "Plan", consent: Consent, model: flags.ChainChoice | None) -> None:
    Output(consent.as_json).deliver(model.recorded(plan) if model else plan)


def _resume(run: "Dispatcher", consent: Consent, model: flags.ChainChoice | None = None) -> None:
    from qcwalk.runs.budget import require_budget

    _show(run.plan, consent, model)
    require_budget(run.plan, consent.max_seconds)
    if not run.on_ibm:
        flags.warn_unused("a simulator", instance=consent.instance)
    elif consent.instance:
        run.connection.choose_instance(consent.instance)
    with known_jobs_shown(run):
        if consent.dry_run:
            say("\n".join(run.status().summary()), consent.as_json)
            return
        status, warning = run.prepare(consent.max_seconds)
        _warn(warning)
        if status.missing:
            if run.on_ibm and not run.plan.instance:
                device = run.connection.sender()
                say(f"Billed to {device.instance}, plan {device.pricing_plan}.", consent.as_json)
            consent.ask(run.plan, status.missing)
        if not status.complete:
            status = run.send(status.missing, consent.max_seconds)
    _report(run, status, consent)


def submit_experiment(
    experiment: "Experiment[Result]",
    sampling: flags.Simulating,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
    model: flags.ChainChoice | None = None,
) -> None:
    """Plan a new run, or go on with the same one, and send what is missing."""
    from qcwalk.devices.settings import Settings
    from qcwalk.runs.budget import cap_warning, require_budget
    from qcwalk.runs.dispatch import Dispatcher
    from qcwalk.runs.folder import holds_run
    from qcwalk.runs.planning import plan_run
    from qcwalk.runs.spec import RunSpec

    how: dict[str, Any] = {"shots": DEFAULT_SHOTS} | sampling.given()
    if destination.out is None and not consent.dry_run:
        raise InputError(
            "Name a folder for the run with --out RUN, or only plan it with --dry-run."
        )
    if destination.out:
        require_not_nested(destination.out)
    if destination.out and holds_run(destination.out):
        spec = RunSpec.of(experiment, Settings.picked(how), device, destination.account)
        if model:  # The chain is compared by its couplings, so its file may have moved.
            spec = replace(spec, inputs=spec.inputs | {"hadamard": model.hadamard})
        run = Dispatcher(destination.out)
        run.require_same(spec, sampling.seed)
        _resume(run, consent, model)
        return
    plan = plan_run(
        experiment, **how, **asdict(device), account=destination.account, instance=consent.instance
    )
    plan = model.recorded(plan) if model else plan
    _show(plan, consent, model)
    if plan.billed:
        flags.warn_unused("a real device", seed=sampling.seed)
    else:
        flags.warn_unused("a simulator", account=destination.account, instance=consent.instance)
    require_budget(plan, consent.max_seconds)
    jobs = list(range(len(plan.jobs)))
    _warn(cap_warning(plan, jobs, consent.max_seconds))
    if destination.out and not consent.dry_run:
        consent.ask(plan, jobs)
        run = Dispatcher.create(plan, destination.out)
        with known_jobs_shown(run):
            _report(run, run.send(jobs, consent.max_seconds), consent)


@own_help(**_RUN_HELP, **_FORMULA_HELP)
def dynamics(
    model: flags.ChainChoice,
    evolution: flags.StartAndTime,
    reported: Reported,
    circuits: CircuitOptions,
    sampling: flags.Simulating,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
) -> None:
    """Occupations, return probability and observables over time.

    Example:
        qcwalk submit dynamics -N 4 -t 1 --backend fake_manila --out RUN
        qcwalk collect RUN
    """
    from qcwalk.studies.dynamics.comparison import dynamics_experiment

    experiment = dynamics_experiment(
        **evolution.of(model.chain()), **reported.keywords(), **circuits.given()
    )
    submit_experiment(experiment, sampling, destination, device, consent, model)


@own_help(
    **_RUN_HELP,
    **{name: f"For spectroscopy. {text}" for name, text in _FORMULA_HELP.items()},
    method="How the levels are found: spectroscopy (default) or eigenstate.",
    time="Spectroscopy's last time. Default one that cannot alias.",
)
def spectrum(
    model: flags.ChainChoice,
    wanted: LevelOptions,
    circuits: CircuitOptions,
    sampling: flags.Simulating,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
) -> None:
    """Energy levels, by spectroscopy or from eigenstates.

    Example:
        qcwalk submit spectrum -N 3 --backend fake_manila --dry-run
    """
    from qcwalk.studies.spectrum.comparison import spectrum_experiment

    experiment = spectrum_experiment(model.chain(), **wanted.given(), **circuits.given())
    submit_experiment(experiment, sampling, destination, device, consent, model)


@own_help(**_RUN_HELP, order=flags.FIXED_ORDER, mitigation="Not for a walk, which has only counts.")
def profile(
    route: walks.Route,
    formula: flags.Formula,
    sampling: flags.Simulating,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
    walkers: flags.Walkers = None,
) -> None:
    """Where the walkers are.

    Each shot of the whole walk's circuit is one configuration.

    Example:
        qcwalk submit profile -N 2 -t 1 --steps 2 --out WALK
        qcwalk collect WALK
    """
    from qcwalk.models.centipede import Centipede
    from qcwalk.studies.walks.measured_profile import walk_experiment

    centipede = Centipede(DEFAULT_WALKERS if walkers is None else walkers)
    experiment = walk_experiment(centipede, **route.arguments(), **formula.given())
    submit_experiment(experiment, sampling, destination, device, consent)


@own_help(**_RUN_HELP)
def circuit(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="OpenQASM or QPY files.")],
    sampling: flags.Sampling,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
) -> None:
    """Your own matchgate circuits.

    Example:
        qcwalk circuit -N 4 -t 1 --steps 2 --out circuit.qasm
        qcwalk submit circuit circuit.qasm --backend fake_manila --out MINE
    """
    from qcwalk.studies.circuits import circuit_experiment

    experiment = circuit_experiment(files)
    submit_experiment(experiment, sampling, destination, device, consent)


_BARE = "Not for a calibration, which learns the bare faults."


@own_help(**_RUN_HELP, twirling=_BARE, dynamical_decoupling=_BARE, mitigation=_BARE)
def calibration(
    file: Annotated[Path, typer.Argument(metavar="CIRCUIT_FILE", help="An OpenQASM or QPY file.")],
    sampling: flags.Sampling,
    destination: Destination,
    device: DeviceOptions,
    consent: Consent,
) -> None:
    """Short circuits that learn the noise of your circuit's couplers.

    Example:
        qcwalk circuit -N 4 -t 1 --steps 2 --out circuit.qasm
        qcwalk submit calibration circuit.qasm --backend fake_manila --dry-run
    """
    from qcwalk.studies.calibration import calibration_experiment

    submit_experiment(calibration_experiment(file), sampling, destination, device, consent)


def resume(folder: flags.RunFolder, consent: Consent) -> None:
    """Send the jobs that never arrived, failed or were cancelled.

    Example:
        qcwalk submit dynamics -N 4 -t 1 --backend fake_manila --out RUN
        qcwalk submit resume RUN
    """
    from qcwalk.runs.dispatch import Dispatcher

    _resume(Dispatcher(folder), consent)


app = application(
    "Plan a run on a device, send it, and keep it in a folder.\n\n"
    "The same command is safe to run again.",
    {
        "Start a run": [dynamics, spectrum, profile, circuit, calibration],
        "Continue a run": [resume],
    },
    name="submit",
    walk=profile,
)

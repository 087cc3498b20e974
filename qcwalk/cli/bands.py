"""``qcwalk bands``."""

from dataclasses import replace
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.cli.walk_options import ModelChoice

_DEFAULT_SCAN = 129


def bands(
    choice: ModelChoice,
    output: Output,
    momentum: Annotated[
        float | None, flags.number_flag("-q", "--momentum", help="One momentum, and no fronts.")
    ] = None,
    scan: Annotated[
        int | None, flags.count_flag("--scan", help="Momenta from -pi to pi. Default 129.")
    ] = None,
    lowest: Annotated[
        int | None, flags.count_flag("--lowest", help="How many of a pair's bands. Default 6.")
    ] = None,
    only_speed: Annotated[
        bool, flags.flag("--max-velocity", help="Only the outermost fronts' speed, at any N.")
    ] = False,
) -> None:
    """Energies and group velocities against q, and the speeds of the fronts."""
    from qcwalk.studies.results import with_inputs
    from qcwalk.studies.walks import bands as study
    from qcwalk.walks.fronts import fronts

    model = choice.built()
    if only_speed:
        flags.refuse(
            "--max-velocity", momentum=momentum, scan=scan, lowest=lowest, plot=output.plot
        )
        output.deliver(study.report_max_velocity(model))
        return
    momenta = flags.momentum_grid("--scan", _DEFAULT_SCAN if scan is None else scan)
    if momentum is not None:
        flags.refuse("-q", scan=scan)
        output.deliver(with_inputs(study.bands(model, momentum, lowest=lowest), momentum=momentum))
        return
    speeds = fronts(model, lowest=lowest)
    result = replace(study.bands(model, momenta, lowest=lowest), fronts=speeds)
    output.deliver(with_inputs(result, momentum=momenta))

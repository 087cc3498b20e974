"""``qcwalk bands``."""

from dataclasses import replace
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.cli.plane import band_result, parse_pair
from qcwalk.cli.walk_options import ModelChoice
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_number

_DEFAULT_SCAN = 129


def bands(
    choice: ModelChoice,
    output: Output,
    momentum: Annotated[
        str | None,
        flags.flag(
            "-q",
            "--momentum",
            metavar="NUMBER",
            help="One momentum, and no fronts. In the plane: qx,qy.",
        ),
    ] = None,
    scan: Annotated[
        int | None,
        flags.count_flag(
            "--scan", help="Momenta from -pi to pi, or around the plane's zone. Default 129."
        ),
    ] = None,
    lowest: Annotated[
        int | None, flags.count_flag("--lowest", help="How many of a pair's bands. Default 6.")
    ] = None,
    only_speed: Annotated[
        bool, flags.flag("--max-velocity", help="Only the outermost fronts' speed, at any N.")
    ] = False,
    direction: Annotated[
        str | None,
        flags.flag(
            "--direction", metavar="X,Y", help="Of --max-velocity in the plane. Default any."
        ),
    ] = None,
    polynomial: Annotated[
        bool, flags.flag("--polynomial", help="Only that speed's minimal polynomial, exactly.")
    ] = False,
) -> None:
    """Energies and group velocities against q, and the speeds of the fronts."""
    from qcwalk.models.cluster import in_plane
    from qcwalk.results.result import with_inputs
    from qcwalk.studies.walks import bands as study
    from qcwalk.studies.walks.polynomial import report_polynomial
    from qcwalk.walks.fronts import fronts

    model = choice.built()
    if polynomial:
        unused = {"momentum": momentum, "scan": scan, "lowest": lowest, "direction": direction}
        flags.refuse("--polynomial", **unused, plot=output.plot)
        output.deliver(report_polynomial(model))
        return
    if only_speed:
        flags.refuse(
            "--max-velocity", momentum=momentum, scan=scan, lowest=lowest, plot=output.plot
        )
        along = None if direction is None else parse_pair("--direction", direction)
        output.deliver(study.report_max_velocity(model, along))
        return
    if direction is not None:
        raise InputError("--direction goes with --max-velocity. Add that, or leave it out.")
    if momentum is not None:
        flags.refuse("-q", scan=scan)
    count = _DEFAULT_SCAN if scan is None else scan
    if cluster := in_plane(model):
        output.deliver(band_result(cluster, momentum, count, lowest))
        return
    momenta = flags.momentum_grid("--scan", count)
    if momentum is not None:
        value = parse_number("momentum", momentum)
        output.deliver(with_inputs(study.bands(model, value, lowest=lowest), momentum=value))
        return
    speeds = fronts(model, lowest=lowest)
    result = replace(study.bands(model, momenta, lowest=lowest), fronts=speeds)
    output.deliver(with_inputs(result, momentum=momenta))

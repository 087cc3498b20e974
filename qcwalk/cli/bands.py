"""``qcwalk bands``."""

from dataclasses import replace
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.cli.walk_options import ModelChoice
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_number

_DEFAULT_SCAN = 129


def _parse_pair(name: str, text: str) -> list[float]:
    """Two numbers with a comma between them, in brackets or not."""
    parts = text.strip("()[] ").split(",")
    if len(parts) != 2:
        raise InputError(f"{name} in the plane is x,y, such as 1,0.5; got {text[:60]!r}.")
    return [parse_number(name, part) for part in parts]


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
            "--direction",
            metavar="X,Y",
            help="The direction of --max-velocity in the plane. Default any.",
        ),
    ] = None,
    polynomial: Annotated[
        bool,
        flags.flag(
            "--polynomial", help="Only the exact minimal polynomial of the outermost fronts' speed."
        ),
    ] = False,
) -> None:
    """Energies and group velocities against q, and the fronts' speeds.

    Example:
        qcwalk bands -N 3 --plot bands.png
    """
    from qcwalk.models.cluster import in_plane
    from qcwalk.results.result import with_inputs
    from qcwalk.studies.walks import bands as study
    from qcwalk.studies.walks.plane_bands import plane_bands, zone_bands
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
        along = None if direction is None else _parse_pair("--direction", direction)
        output.deliver(study.report_max_velocity(model, along))
        return
    if direction is not None:
        raise InputError("--direction goes with --max-velocity. Add that, or leave it out.")
    if momentum is not None:
        flags.refuse("-q", scan=scan)
    momenta = flags.momentum_grid("--scan", _DEFAULT_SCAN if scan is None else scan)
    if cluster := in_plane(model):
        if momentum is None:
            output.deliver(zone_bands(cluster, len(momenta), lowest))
        else:
            output.deliver(plane_bands(cluster, [_parse_pair("-q", momentum)], lowest))
        return
    if momentum is not None:
        value = parse_number("momentum", momentum)
        output.deliver(with_inputs(study.bands(model, value, lowest=lowest), momentum=value))
        return
    speeds = fronts(model, lowest=lowest)
    result = replace(study.bands(model, momenta, lowest=lowest), fronts=speeds)
    output.deliver(with_inputs(result, momentum=momenta))

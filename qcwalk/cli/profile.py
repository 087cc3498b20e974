"""``qcwalk profile``."""

from typing import Annotated, Any

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.cli.walk_options import ModelChoice, Route


@own_help(
    order=flags.FIXED_ORDER,
    shots="Sample the walk circuit. Default 4096 with noise, a device or --position-qubits.",
)
def profile(
    context: typer.Context,
    choice: ModelChoice,
    route: Route,
    formula: flags.Formula,
    sampling: flags.Simulating,
    output: Output,
    samples: Annotated[
        int | None, flags.count_flag("--samples", help="This many times: a space-time picture.")
    ] = None,
    synthesis: Annotated[
        str | None,
        flags.word_flag(
            "--synthesis",
            help="trotter (default); without shots, also compressed-trotter, compressed or state.",
        ),
    ] = None,
    compare: Annotated[
        bool, flags.flag("--compare", help="Run circuits too. Any flag about them implies it.")
    ] = False,
    limiting: Annotated[
        bool, flags.flag("--limiting", help="The distribution of n / t at infinite time.")
    ] = False,
) -> None:
    """Where the walkers are on the line, exactly or from circuits.

    Example:
        qcwalk profile -N 3 -t 20 --plot profile.png
    """
    from qcwalk.studies.walks import profiles
    from qcwalk.support.checks import whole_number
    from qcwalk.support.limits import require_at_most
    from qcwalk.synthesis.choice import MAX_SAMPLES

    model, plain = choice.built(), Route(route.time, route.initial, route.final, route.coordinate)
    output.protect(route.packet_file)
    initial = route.arguments()["initial"]
    if limiting:
        from qcwalk.studies.walks.bands import velocity_distribution

        changed = {
            each.name: context.params[each.name] != each.default
            for each in context.command.params
            if each.name in (*vars(route), *formula.typed(), *sampling.typed())
            and each.name != "initial"
        }
        flags.refuse("--limiting", **changed, compare=compare, samples=samples)
        typed = getattr(context.get_parameter_source("time"), "name", None) == "COMMANDLINE"
        flags.warn_unused("--limiting", time=typed)
        output.deliver(velocity_distribution(model, initial))
    elif compare or route != plain or formula.given() or sampling.given() or synthesis is not None:
        from qcwalk.models.centipede import any_centipede
        from qcwalk.studies.walks.measured_profile import compare_profile

        flags.refuse("circuits", samples=samples)
        options = route.arguments() | formula.given() | sampling.given()
        result = compare_profile(any_centipede(model), synthesis=synthesis, **options)
        output.deliver(result, sampling)
    else:
        count = whole_number("samples", 1 if samples is None else samples)
        require_at_most(count, MAX_SAMPLES, "samples", "Use fewer.")
        times = [route.time * (index + 1) / count for index in range(count)]
        time = route.time if samples is None else times
        watched: dict[str, Any] = {"final": route.final, "coordinate": route.coordinate}
        output.deliver(profiles.profile(model, time, initial, **watched))

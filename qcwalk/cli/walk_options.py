"""Flags of the commands that work on the whole line."""

import os
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from qcwalk.cli import options as flags
from qcwalk.cli.options import count_flag, flag, number_flag
from qcwalk.support.defaults import DEFAULT_TIME, DEFAULT_WALKERS
from qcwalk.support.files import as_path
from qcwalk.support.numbers import parse_list, parse_number

if TYPE_CHECKING:
    from qcwalk.models.cell import Model

_DEFAULTS: dict[str, dict[str, Any]] = {
    "centipede": {"walkers": DEFAULT_WALKERS},
    "cluster": {"walkers": 2, "diameter": 2},
    "pair": {"strength": 0.01, "exponent": 2},
}


@dataclass(frozen=True)
class ModelChoice:
    """Which walkers."""

    model: Annotated[
        str,
        flags.word_flag(
            "--model", help="What walks: centipede (default), walker, pair or cluster."
        ),
    ] = "centipede"
    walkers: flags.Walkers = None
    max_distance: Annotated[
        int | None,
        count_flag(
            "--max-distance", help="The most sites between a centipede's neighbours. Default 2."
        ),
    ] = None
    max_length: Annotated[
        int | None,
        count_flag(
            "--max-length", help="The most sites from a centipede's first walker to its last."
        ),
    ] = None
    statistics: Annotated[
        str | None,
        flags.word_flag("--statistics", help="Of the walkers: fermion (default) or boson."),
    ] = None
    next_hop: Annotated[
        float | None, number_flag("--next-hop", help="One walker's hop by two sites. Default 0.")
    ] = None
    hops: Annotated[
        str | None,
        flag("--hops", metavar="LIST", help="One walker's hops by 1, 2, 3, ... sites: 1,0.1,0.4."),
    ] = None
    strength: Annotated[
        float | None,
        number_flag(
            "--strength", help="g in the potential g |m|^a of a pair m sites apart. Default 0.01."
        ),
    ] = None
    exponent: Annotated[
        float | None, number_flag("--exponent", help="a in a pair's potential g |m|^a. Default 2.")
    ] = None
    diameter: Annotated[
        int | None,
        count_flag("--diameter", help="A cluster's largest |dx| + |dy|. Default 2, with -N 2."),
    ] = None
    dimension: Annotated[
        int | None,
        count_flag(
            "--dimension", help="Where a cluster walks: 2 (default) for the plane, or 1 for a line."
        ),
    ] = None

    def built(self) -> "Model":
        from qcwalk.models.catalogue import MODELS
        from qcwalk.support.checks import one_of

        kind: Any = MODELS[one_of("--model", self.model, MODELS)]
        given = {name: value for name, value in vars(self).items() if value is not None}
        taken = {each.name for each in fields(kind)}
        others = {name: True for name in given if name not in {"model", *taken}}
        flags.refuse(f"--model {self.model}", **others)
        if self.hops is not None:
            flags.refuse("--hops", next_hop=self.next_hop)
            given["hops"] = parse_list("--hops", self.hops.strip("()[] ").rstrip(","), parse_number)
        return kind(**_DEFAULTS.get(self.model, {}) | {k: given[k] for k in taken & set(given)})


@dataclass(frozen=True)
class Route:
    """A walk, and the register that holds its position."""

    time: flags.Time = DEFAULT_TIME
    initial: Annotated[
        str | None,
        flag(
            "--initial",
            metavar="START",
            help="Gap string, gap 1 first. Default all 0. Or a packet of SITE:GAPS:AMPLITUDE terms,"
            " such as '0:00:1, 1:01:i' (one walker: '0:1, 1:i'), or a file that holds one."
            " In the plane: the walkers' sites, '0,0 1,0', or terms as in '0,0:0,0 1,0:1; 2,0:i'.",
        ),
    ] = None
    final: Annotated[
        str | None, flag("--final", metavar="GAPS", help="Count this gap string alone.")
    ] = None
    coordinate: Annotated[
        str,
        flags.word_flag(
            "--coordinate",
            help="The position reported: leftmost (default), or centre for the centre of mass.",
        ),
    ] = "leftmost"
    position_qubits: Annotated[
        int | None,
        count_flag(
            "--position-qubits",
            help="Qubits that hold the position in the walk circuit. Default enough.",
        ),
    ] = None

    @property
    def packet_file(self) -> Path | None:
        """The file that --initial names. Digits and commas are always a gap string."""
        if self.initial is None or re.fullmatch(r"[\d,\s]*", self.initial):
            return None
        path = as_path(self.initial)
        looks_like_one = not re.search("[:=]", self.initial) and re.search(
            r"/|\.[A-Za-z]", self.initial
        )
        # pathlib's test raises on a long packet.
        return path if looks_like_one or os.path.exists(path) else None  # noqa: PTH110

    def arguments(self) -> dict[str, Any]:
        """As the keywords of the studies."""
        return vars(self) | {"initial": self.packet_file or self.initial}

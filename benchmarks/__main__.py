"""Run qcwalk and its peers side by side: python -m benchmarks [NAME ...]"""

import argparse
import sys

from benchmarks import (
    circuit_cases,
    devices,
    exact_cases,
    long_error,
    monitored_cases,
    operator_cases,
    parametric_cases,
    scaling,
    short_circuits,
    simulator_cases,
    walk_cases,
)
from benchmarks.case import Case
from benchmarks.measure import Measurement, measure

CASES = {
    case.name: case
    for module in (
        exact_cases,
        walk_cases,
        circuit_cases,
        simulator_cases,
        monitored_cases,
        operator_cases,
        parametric_cases,
    )
    for case in module.CASES
}
REPORTS = {
    "scaling": scaling.report,
    "long-error": long_error.report,
    **operator_cases.REPORTS,
    **short_circuits.REPORTS,
    **devices.REPORTS,
}


def _cost(found: Measurement) -> str:
    time = (
        f"{float(f'{found.seconds:.3g}'):,g} s"
        if found.seconds >= 0.1
        else f"{1000 * found.seconds:.3g} ms"
    )
    return f"{time}, {max(found.megabytes, 0):.0f} MB"


def compare(case: Case) -> bool:
    """Print one row, and say whether the answers agree and the ratio is reached."""
    print(f"{case.name} ...", file=sys.stderr, end="\r" if sys.stderr.isatty() else "\n")
    ours, theirs = measure(case.ours), measure(case.theirs)
    theirs = theirs._replace(seconds=theirs.seconds / case.peer_share)
    ratio, agree = theirs.seconds / ours.seconds, case.agree(ours.answer, theirs.answer)
    verdict = " ANSWERS DIFFER" if not agree else " MISSED" if ratio < case.target else ""
    shown = f"{float(f'{ratio:.2g}'):,g}"
    cells = [
        case.work,
        case.peer,
        _cost(ours),
        _cost(theirs),
        f"{shown}×{verdict}",
        f"{case.target:,g}×",
    ]
    print("| " + " | ".join(cells) + " |", flush=True)
    return not verdict


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = [*CASES, *REPORTS]
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    if CASES.keys() & names:
        print("| Work | Peer | qcwalk | Peer's cost | Ratio | Target |\n|---|---|---|---|---|---|")
    passed = [compare(CASES[name]) for name in names if name in CASES]
    passed += [REPORTS[name]() for name in names if name in REPORTS]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())

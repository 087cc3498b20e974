"""The evolution protocol."""

import re
from pathlib import Path

import pytest

import qcwalk as qw


def test_only_exact_asks_whether_an_evolution_is_a_ramp():
    package = Path(qw.__file__).parent
    asking = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if re.search(r'isinstance\(.*\bRamp|== "Ramp"', path.read_text(encoding="utf-8"))
    }
    assert asking == {"exact/evolution.py"}


@pytest.mark.parametrize("as_ramp", [False, True])
def test_extrapolation_warns_of_rounded_phases_on_any_evolution(as_ramp):
    chain = qw.Chain(2, xx=1.0, z=0.5)
    with pytest.warns(qw.AccuracyWarning, match="double precision"):
        qw.extrapolated_occupations(qw.Ramp([0, 1e13], [chain] * 2) if as_ramp else chain, 1e13)


@pytest.mark.parametrize("layers", [{"xx": 1.0, "z": 0.5}, {"z": 0.5}])
def test_a_ramp_has_no_quasi_energies_whatever_its_layers(layers):
    ramp = qw.Ramp([0, 1], [qw.Chain(2, **layers)] * 2)
    for time in (0, 1):
        with pytest.raises(qw.InputError, match="no one spectrum"):
            qw.trotter_error(ramp, time, measure="quasi-energy")

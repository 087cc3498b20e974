"""A `Noise` with errors by coupler and qubit, as a value."""

import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from qcwalk import InputError, Noise
from qcwalk.noise.plain import coupler_error, one_qubit_error, readout_errors, stored_noise

TABLE = Noise({(3, 4): 0.02, (5, 4): 0.01}, readout={3: 0.01, 4: (0.005, 0.03), 5: 0.01})


def test_errors_are_found_by_coupler_either_way_round_and_by_qubit():
    assert coupler_error(TABLE, 4, 3) == 0.02
    assert coupler_error(TABLE, 4, 5) == 0.01
    assert [one_qubit_error(TABLE, q) for q in (3, 4, 5)] == pytest.approx([2e-3, 1.5e-3, 1e-3])
    assert [readout_errors(TABLE, q) for q in (3, 4)] == [(0.01, 0.01), (0.005, 0.03)]
    everywhere = Noise(0.02, readout=np.array([0.1, 0.2]), one_qubit={7: 0.3})
    assert coupler_error(everywhere, 0, 9) == 0.02
    assert readout_errors(everywhere, 9) == (0.1, 0.2)
    assert one_qubit_error(everywhere, 7) == 0.3


def test_what_a_table_lacks_is_refused_by_name():
    with pytest.raises(InputError, match=r"coupler \(3, 5\)"):
        coupler_error(TABLE, np.int64(5), 3)
    for lookup in (one_qubit_error, readout_errors):
        with pytest.raises(InputError, match="qubit 6"):
            lookup(TABLE, 6)


def test_a_table_is_a_value():
    given = {(4, 5): 0.01, (4, 3): 0.02, (3, 4): 0.02}
    same = Noise(given, readout={5: (0.01, 0.01), 4: [0.005, 0.03], 3: 0.01})
    given[4, 5] = 0.5
    copies = [same, pickle.loads(pickle.dumps(same)), replace(same), eval(repr(same))]
    copies.append(Noise(**json.loads(json.dumps(stored_noise(same)))))
    assert {TABLE, *copies} == {TABLE}
    assert replace(TABLE, readout=0.01) != TABLE
    with pytest.raises(TypeError):
        same.depolarising[3, 4] = 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"depolarising": {(0, 1): 0.1, (1, 0): 0.2}}, "coupler (0, 1) is given twice"),
        ({"depolarising": {(0, 1): 2}}, "coupler (0, 1) must be between 0 and 1"),
        ({"depolarising": {(1, 1): 0.1}}, "two different qubits"),
        ({"depolarising": {1: 0.1}}, "two different qubits"),
        ({"depolarising": {}}, "is empty"),
        ({"readout": {-1: 0.1}}, "from 0 up"),
        ({"readout": {(0, 1): 0.1}}, "from 0 up"),
        ({"readout": [0.1, 0.2, 0.3]}, "go in a dictionary"),
        ({"readout": {2: (0.1, float("nan"))}}, "qubit 2"),
    ],
)
def test_bad_tables_are_refused(arguments, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Noise(**arguments)

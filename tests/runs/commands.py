"""The run that these tests send, and checks of what comes back."""

import json

import numpy as np

import qcwalk as qw
from tests import oracles
from tests.ibm_service import TOKEN

SUBMIT = "submit dynamics -N 3 -t 2 --initial 10 --samples 2 --shots 2000 --out run"
SEND = f"{SUBMIT} --backend ibm_manila --yes"


def assert_right(cli):
    collected = cli("collect run --json")
    assert collected.status == 0, collected.err
    result = json.loads(collected.out)
    chain = qw.Centipede(3).chain(0.7)
    expected = [oracles.occupations_of(oracles.evolved(chain, time, "10")) for time in (1, 2)]
    assert (
        np.abs(np.subtract(result["measured"], expected)) < 5 * np.array(result["stderr"])
    ).all()
    return result, expected


def assert_plain(ran, words):
    assert ran.status == 2
    assert words in ran.err
    assert TOKEN not in ran.err + ran.out

"""A message keeps its remedies wherever it travels, and is a plain string where it is stored."""

import json
import pickle
import warnings

import pytest

import qcwalk as qw
from qcwalk.support.errors import warn_accuracy
from qcwalk.support.remedies import Remedy, advice, fewer, remedies_in

TEXT = "Too {large}." + advice(" Use {}.", fewer("steps"), fewer("shots"), Remedy("order", 2))


@pytest.mark.parametrize(
    ("usable", "expected"),
    [
        ("steps shots order", "Too {large}. Use STEPS, SHOTS or ORDER."),
        ("steps order", "Too {large}. Use STEPS or ORDER."),
        ("shots", "Too {large}. Use SHOTS."),
        ("", "Too {large}."),
    ],
)
def test_advice_lists_only_what_is_of_use(usable, expected):
    assert TEXT.worded(lambda each: each.option.upper() * (each.option in usable)) == expected


def test_an_error_keeps_its_remedy_through_pickling():
    with pytest.raises(qw.LimitError, match=r"few: lowest=10\.$") as caught:
        qw.energy_levels(qw.Centipede(100).chain(0.7))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (qw.LimitError, str(caught.value))
    assert Remedy("lowest", 10) in remedies_in(str(copy))


def test_a_warning_keeps_its_remedies_and_json_only_the_words():
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_accuracy(TEXT)
    assert len(remedies_in(str(caught[0].message))) == 3
    assert json.dumps(TEXT) == '"Too {large}. Use fewer steps, fewer shots or order=2."'

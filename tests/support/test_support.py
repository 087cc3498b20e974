import math
import os
import time

import pytest

from qcwalk.results.result import csv_text
from qcwalk.support import progress
from qcwalk.support.files import write_atomically
from qcwalk.support.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.7", 0.7),
        ("pi/2", math.pi / 2),
        ("-pi/2", -math.pi / 2),
        ("2pi/3", 2 * math.pi / 3),
        ("0.25*pi", math.pi / 4),
        ("π/2", math.pi / 2),
        (" −2 * PI / 4 ", -math.pi / 2),
        ("1e-3", 0.001),
    ],
)
def test_numbers_as_people_type_them(text, value):
    assert parse_number("q", text) == value


@pytest.mark.parametrize(
    "text", ["", "-", "/2", "*pi", "pi/0", "1e999", "0,7", "2 3", "pi2", "nan"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="q must be a finite number"):
        parse_number("q", text)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ValueError, match="No space left"):
        write_atomically(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_text_stays_text_in_a_spreadsheet():
    assert csv_text([{"name": "=1+1", "value": -2.5}]) == "name,value\n'=1+1,-2.5\n"


def test_only_long_work_shows_progress(capsys, monkeypatch):
    assert list(progress.track(range(3), "Quick")) == [0, 1, 2]
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.001)
    for _ in progress.track(range(3), "Slow"):
        time.sleep(0.02)
    captured = capsys.readouterr()
    assert (captured.out, "Slow" in captured.err, "Quick" in captured.err) == ("", True, False)

"""Files that were copied or renamed inside a store."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import qcwalk as qw

STUDY = {"study": "trotter", "walkers": 3, "time": 1, "steps": [4, 8]}
pytestmark = pytest.mark.usefixtures("warm_workers")


def swap(first, second):
    data = first.read_bytes()
    second.replace(first)
    second.write_bytes(data)
    return first


def merge(first, second):
    pd.read_parquet(first.parent).to_parquet(merged := first.with_name("all.parquet"))
    return merged


@pytest.mark.parametrize(
    ("mishap", "left"),
    [
        (lambda first, _: shutil.copy(first, first.with_name(f"{first.stem} copy.parquet")), 2),
        (lambda first, _: first.rename(first.with_name("mine.parquet")), 2),
        (shutil.copy, 1),
        (Path.replace, 1),
        (swap, 2),
        (merge, 2),
    ],
)
def test_each_point_counts_once_and_the_stray_is_named(tmp_path, mishap, left):
    right = qw.sweep(STUDY, store := tmp_path / "store", workers=1)
    stray = mishap(*sorted(store.glob("*.parquet"))).name
    loaded = qw.load_sweep(store)
    assert len(loaded.records) == left
    assert [row for row in right.records if row in loaded.records] == list(loaded.records)
    resumed = qw.sweep(STUDY, store, workers=1)
    assert (resumed.records, resumed.computed) == (right.records, 2 - left)
    for each in (loaded, resumed):
        assert f"{stray} is a stray file" in " ".join(each.summary())
    assert qw.load_sweep(store).notes == ()
    assert sorted(pd.read_parquet(store)["steps"]) == [4, 8]


def test_an_exported_table_comes_with_the_stray_s_name(cli):
    qw.sweep(STUDY, "store", workers=1)
    shutil.copy(next(Path("store").glob("*.parquet")), "store/copy.parquet")
    exported = cli("sweep store --csv")
    assert len(exported.out.splitlines()) == 3
    assert "copy.parquet is a stray file" in exported.err

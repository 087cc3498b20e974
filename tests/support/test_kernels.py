"""No fault of Numba's cache stops a run or changes its answer."""

import errno
import importlib.util
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from qcwalk.support.kernels import kernel


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes a kernel as a new process would, and says what it gives and whether it was loaded."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "scaled.py"

    def run(factor=2):
        text = f"def scaled(x):\n    return {factor} * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        spec = importlib.util.spec_from_file_location("scaled", source)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        compiled = kernel(module.scaled)
        return compiled(21), bool(compiled.stats.cache_hits)

    return run


def disk_full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(fresh, tmp_path, suffix):
    assert fresh() == (42, False)
    [file] = Path(tmp_path).rglob(f"*.{suffix}")
    damages = [lambda _: b"", lambda data: data[:40], lambda data: bytes(len(data))]
    for damage in damages + [flipped] * (suffix == "nbc"):
        file.write_bytes(damage(file.read_bytes()))
        assert [fresh(), fresh()] == [(42, False), (42, True)]


def test_a_full_disk_stops_nothing(fresh, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", disk_full)
    assert [fresh(), fresh()] == [(42, False)] * 2


def test_a_disk_that_fills_after_the_index_brings_no_old_code_back(fresh, monkeypatch):
    assert fresh(2) == (42, False)
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", disk_full)
    assert [fresh(10), fresh(10)] == [(210, False)] * 2


def test_no_folder_that_can_be_written_in(fresh, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", disk_full)
    assert [fresh(), fresh()] == [(42, False)] * 2

import re
from pathlib import Path

import pytest
from qiskit import qasm2, qasm3, qpy
from qiskit.quantum_info import Operator

import qcwalk as qw
from circuits.regenerate import gallery
from tests.oracles import phase_free_gap

FOLDER = Path(__file__).parent.parent / "circuits"


def load(path):
    if path.suffix == ".qpy":
        with path.open("rb") as stream:
            return qpy.load(stream)[0]
    return qasm2.load(path) if path.suffix == ".qasm" else qasm3.load(path)


def test_the_gallery_has_no_stray_files():
    assert {path.name for path in FOLDER.glob("*.q*")} == set(gallery())


@pytest.mark.parametrize("name", gallery())
@pytest.mark.slow
def test_a_gallery_file_is_current(name):
    stored, fresh = load(FOLDER / name), gallery()[name]
    # A state's circuit is fixed only on |0…0⟩; the rest depends on LAPACK's choice of signs.
    columns = 1 if "state" in name else None
    matrices = [Operator(circuit).data[:, :columns] for circuit in (stored, fresh)]
    assert phase_free_gap(*matrices) < 1e-10
    listed = re.search(rf"`{Path(name).stem}\..*\| (\d+) \|", (FOLDER / "README.md").read_text())
    assert qw.cz_count(stored) == qw.cz_count(fresh) == int(listed[1])

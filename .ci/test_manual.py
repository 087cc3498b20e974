"""Run every example in the README and the docs, and every notebook."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

# The test processes already fill the cores.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")

import nbformat
import pytest
from nbclient import NotebookClient

from qcwalk.cli.main import run

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# `python` and `sh` blocks run. `text` blocks hold output, install lines and what needs an account.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def type_in(line):
    """A plain qcwalk command runs here, which spares it the imports. A shell takes the others."""
    words = shlex.split(line, comments=True)
    if words[:1] == ["qcwalk"] and not re.search(r"[|>&;$]", line):
        assert run(words[1:]) == 0, line
    else:
        ran = subprocess.run(["bash", "-euc", line], capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        assert "Deprecat" not in ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_examples_of_a_page_run_and_its_links_hold(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(text)
    shell = "\n".join(code for language, code in blocks if language == "sh")
    for line in filter(None, shell.replace("\\\n", " ").splitlines()):
        type_in(line)
    python = "\n".join(code for language, code in blocks if language == "python")
    exec(compile(python, page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_shows_figures_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

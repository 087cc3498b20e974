"""The benchmarks need nothing that their extra does not install."""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def imported(module, seen):
    """The outside packages that a module imports, also inside functions and through our own."""
    package, path = module.partition(".")[0], ROOT / f"{module.replace('.', '/')}.py"
    if package not in ("benchmarks", "tests"):
        yield package
    elif path.exists() and module not in seen:
        seen.add(module)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield from imported(alias.name, seen)
            elif isinstance(node, ast.ImportFrom):
                for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names)):
                    yield from imported(name, seen)
            elif isinstance(node, ast.Constant) and str(node.value).startswith("fake_"):
                yield "qiskit_ibm_runtime"


def test_the_benchmarks_import_only_what_their_extra_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    required = project["dependencies"] + extras["benchmarks"]
    required += extras["ibm"] if "qcwalk[ibm]" in required else []
    installed = {re.match(r"[\w-]+", each)[0].replace("-", "_") for each in required}
    installed |= {"qcwalk", "quimb"}  # The second comes with qiskit-addon-aqc-tensor[quimb-jax].
    installed |= {"tensorcircuit"} if "tensorcircuit_ng" in installed else set()
    seen, scripts = set(), (ROOT / "benchmarks").glob("*.py")
    needed = {name for each in scripts for name in imported(f"benchmarks.{each.stem}", seen)}
    assert "tests.oracles" in seen
    assert needed - sys.stdlib_module_names - installed == set()

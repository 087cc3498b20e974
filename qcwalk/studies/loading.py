"""Stored results, opened again."""

import pkgutil
from importlib import import_module

from qcwalk.studies.results import Result, read_result
from qcwalk.support.files import PathLike

_PACKAGES_WITH_RESULTS = ("qcwalk.studies", "qcwalk.runs", "qcwalk.sweeps")


def load_result(path: PathLike) -> Result:
    """The result that `Result.save` or ``--json`` wrote, as an object of its own class."""
    for package in _PACKAGES_WITH_RESULTS:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            import_module(module.name)  # Importing a result registers its kind.
    return read_result(path)

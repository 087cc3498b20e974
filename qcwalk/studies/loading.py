"""Stored results, opened again."""

import pkgutil
from importlib import import_module

from qcwalk.results.result import Result, read_result
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path

_PACKAGES_WITH_RESULTS = ("scoring", "learning", "studies", "runs", "sweeps")


def load_result(path: PathLike) -> Result:
    """Open a result that `Result.save` or ``--json`` wrote.

    Args:
        path: The JSON file. A CSV file cannot be read back.

    Returns:
        The result, as an object of its own class.

    Raises:
        InputError: If the file is no result, is damaged, or is from a newer qcwalk.

    Example:
        >>> qw.bands(qw.Walker(), [0.0]).save("bands.json")
        >>> qw.load_result("bands.json").energies
        array([[2.]])
    """
    if as_path(path).is_dir():
        raise InputError(
            f"{str(path)!r} is a folder. Open a run with Run, a sweep's store with load_sweep, "
            "and a result's JSON file with load_result."
        )
    for package in (f"qcwalk.{name}" for name in _PACKAGES_WITH_RESULTS):
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            import_module(module.name)  # Importing a result registers its kind.
    return read_result(path)

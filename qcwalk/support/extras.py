"""Optional dependencies, which answer with their install command when they are missing."""

from importlib import import_module
from typing import Any

from qcwalk.support.errors import InputError

_PACKAGES = {
    "ibm": "qiskit-ibm-runtime",
    "dask": "distributed",
    "pandas": "pandas",
    "algebra": "python-flint",
}


def optional_module(name: str, extra: str) -> Any:
    """The module `name`, which the extra `extra` installs."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f'This needs qcwalk[{extra}]. In a clone, run: pip install ".[{extra}]" '
            f"(or anywhere: pip install {_PACKAGES[extra]})"
        ) from error

"""IBM's fake devices, by name."""

from functools import cache
from typing import Any

from qcwalk.support.checks import suggestion
from qcwalk.support.errors import DeviceError
from qcwalk.support.extras import optional_module


@cache
def fake_class(name: str) -> Any:
    """The class of a fake device. This checks the name, and loads no calibration."""
    provider = optional_module("qiskit_ibm_runtime.fake_provider", "ibm")
    classes = {
        each.backend_name: each for each in vars(provider).values() if hasattr(each, "backend_name")
    }
    if name not in classes:
        raise DeviceError(
            f"There is no fake device {name!r}.{suggestion(name, [*filter(None, classes)])} "
            "Some are fake_boston, fake_marrakesh and fake_manila."
        )
    return classes[name]


@cache
def fake_backend(name: str) -> Any:
    """The fake device of that name."""
    return fake_class(name)()

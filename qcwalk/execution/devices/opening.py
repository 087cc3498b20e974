"""From a backend's name or object to a `Device`."""

from typing import Any

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.backends.aerbackend import AerBackend

from qcwalk.execution.devices.base import Device
from qcwalk.execution.devices.fakes import fake_backend
from qcwalk.execution.devices.ibm import IBMDevice
from qcwalk.execution.devices.ibm_account import find_backend, open_service
from qcwalk.execution.devices.provider import ProviderDevice
from qcwalk.execution.devices.simulated import AerDevice, FakeDevice
from qcwalk.execution.settings import Settings, names_real_device


def _is_a(backend: Any, class_name: str) -> bool:
    """`isinstance`, without importing the extra that defines the class."""
    return any(each.__name__ == class_name for each in type(backend).__mro__)


def open_device(
    settings: Settings,
    num_qubits: int,
    fractional: bool = False,
    account: str | None = None,
    *,
    instance: str | None = None,
) -> Device:
    """The device that the settings name. `num_qubits` steers the choice of the least busy one."""
    backend = settings.backend
    if backend == "aer" or isinstance(backend, AerBackend):
        return AerDevice(settings)
    if names_real_device(backend):
        backend = find_backend(open_service(account, instance), backend, num_qubits, fractional)
    elif isinstance(backend, str):
        backend = fake_backend(backend)
    if _is_a(backend, "IBMBackend"):
        return IBMDevice(backend.service, backend.name, backend)
    if _is_a(backend, "FakeBackendV2") or isinstance(backend, GenericBackendV2):
        return FakeDevice(backend)
    return ProviderDevice(backend)

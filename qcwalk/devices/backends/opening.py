"""From a backend's name or object to a `Device`."""

from qiskit_aer.backends.aerbackend import AerBackend

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.fakes import fake_backend
from qcwalk.devices.backends.free_fermion import FreeFermionDevice
from qcwalk.devices.backends.ibm import IBMDevice
from qcwalk.devices.backends.ibm_account import find_backend, open_service
from qcwalk.devices.backends.provider import ProviderDevice
from qcwalk.devices.backends.simulated import AerDevice, FakeDevice
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.settings import Settings, is_a, is_fake_device, names_real_device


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
    free = settings.simulator == FREE_FERMION
    if (free and backend == "aer") or is_a(backend, "FreeFermionSimulator"):
        return FreeFermionDevice(settings)
    if backend == "aer" or isinstance(backend, AerBackend):
        return AerDevice(settings)
    if names_real_device(backend):
        backend = find_backend(open_service(account, instance), backend, num_qubits, fractional)
    elif isinstance(backend, str):
        backend = fake_backend(backend)
    if is_a(backend, "IBMBackend"):
        return IBMDevice(backend.service, backend.name, backend)
    if is_fake_device(backend):
        return FakeDevice(backend, free)
    return ProviderDevice(backend)

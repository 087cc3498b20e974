"""The device of a stored run, opened again on the instance that the user agreed to."""

from typing import Any

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.ibm import IBMDevice
from qcwalk.devices.backends.ibm_account import find_backend, open_service
from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.settings import names_real_device
from qcwalk.runs.deadline import Deadline
from qcwalk.runs.folder import RunFolder
from qcwalk.runs.plans import Plan
from qcwalk.support.errors import InputError
from qcwalk.support.extras import optional_module


class Connection:
    """Opens a run's device when it is first needed, from its name or from a `backend` object."""

    def __init__(self, folder: RunFolder, plan: Plan, backend: Any) -> None:
        self._folder, self._plan, self._backend = folder, plan, backend
        self._sender: Device | None = None
        self._watcher: Device | None = None
        self._chosen: str | None = None

    @property
    def instance(self) -> str | None:
        """The run's instance. A folder of version 1 has none until it is resumed."""
        return self._plan.instance or self._folder.terms().get("instance")

    def reuse(self, device: Device) -> None:
        """Use a device that is open already, if it is the run's."""
        if device.name == self._plan.device:
            if device.instance == self.instance:
                self._sender = device
            elif isinstance(device, IBMDevice):
                self._watcher = IBMDevice(device.service, device.name, instance=self.instance)

    def own_simulator(self) -> Device | None:
        """The run's device, if that is a simulator of the user's whose object is at hand."""
        name, at_hand = self._plan.device, self._sender or self._backend is not None
        if self._plan.billed or name == "aer" or name.startswith("fake_") or not at_hand:
            return None
        return self.sender()

    def choose_instance(self, instance: str) -> None:
        """Take an instance's name or CRN, and refuse it if the run is on another."""
        if instance != self.instance:
            self._chosen = open_service(self._plan._spec.account, instance).active_instance()
            self._require_instance(self._chosen, self.instance)

    def _require_instance(self, given: str | None, own: str | None) -> None:
        if own and given != own:
            raise InputError(
                f"This run is on the instance {own}, not {given}. For another, choose a new folder."
            )

    def watcher(self, deadline: Deadline) -> Device:
        """A device that can look after the jobs already sent."""
        name = self._plan.device
        if self._watcher is None:
            if self._backend is None and self._sender is None and names_real_device(name):
                optional_module("qiskit_ibm_runtime", "ibm")  # Not on the deadline's time.
                # The device is not looked up, for it may be retired by now.
                service = deadline.call(open_service, self._plan._spec.account, self.instance)
            elif isinstance(device := self._sender or self._open(self.instance), IBMDevice):
                service = device.service
            else:
                self._sender = device
                return device
            self._watcher = IBMDevice(service, name, instance=self.instance)
        return self._watcher

    def _instance_of_jobs(self) -> str | None:
        """The instance on which the run's earlier jobs were found."""
        for number in range(len(self._plan.jobs)):
            for attempt in self._folder.attempts(number)[::-1]:
                if self._watcher and (home := self._watcher.instance_of(attempt["job_id"])):
                    return home
        return None

    def sender(self) -> Device:
        """A device that takes new jobs."""
        if self._sender is None:
            own = self.instance or self._chosen or self._instance_of_jobs()
            device = self._open(own)
            self._require_instance(device.instance, own)
            self._sender = device
        return self._sender

    def _open(self, instance: str | None) -> Device:
        spec, name, backend = self._plan._spec, self._plan.device, self._backend
        fractional = spec.options.fractional_gates
        if backend is None and isinstance(self._watcher, IBMDevice):
            backend = find_backend(self._watcher.service, name, 1, fractional, instance)
        if backend is None and not (name == "aer" or name.startswith(("fake_", "ibm_"))):
            raise InputError(
                f"This run is on {name}. In Python, open it with Run(path, backend=...)."
            )
        settings = spec.settings(backend or name, self._plan.seed)
        device = open_device(settings, 1, fractional, spec.account, instance=instance)
        if device.name != name:
            raise InputError(f"This run is on {name}, and the backend given is {device.name}.")
        return device

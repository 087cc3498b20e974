"""The user's IBM Quantum account, and its failures in plain words."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qcwalk.devices.backends.ibm_token import hide_token, masked
from qcwalk.devices.backends.ibm_transport import guarded_client, unknown_client
from qcwalk.support.checks import suggestion
from qcwalk.support.errors import DeviceError, OutageError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import silenced

_SERVICE_LOG = "qiskit_ibm_runtime.qiskit_runtime_service"
_REFUSED_TOKEN = (
    "IBM Quantum refused the account's token. Make a new API key, and save it with "
    "QiskitRuntimeService.save_account."
)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def http_status(error: BaseException) -> int | None:
    """The status of the reply behind an error, if there was one."""
    for each in _causes(error):
        status = getattr(getattr(each, "response", None), "status_code", None)
        if status := status or getattr(each, "status_code", None):
            return status if status > 0 else None
    return None


def without_token(text: object) -> str:
    """A server's words on one line, with the account's token taken out if they repeat it."""
    return masked(" ".join(str(text).split()))[:300]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn the Runtime client's errors into a `DeviceError`, or an `OutageError` worth a retry."""
    runtime = optional_module("qiskit_ibm_runtime", "ibm")
    requests = optional_module("requests", "ibm")
    accounts = runtime.accounts
    try:
        yield
    except accounts.AccountNotFoundError:
        raise DeviceError(
            "No IBM Quantum account is saved, or none by that name. Save one in Python: "
            "QiskitRuntimeService.save_account(token=..., instance=..., set_as_default=True)."
        ) from None
    except (runtime.IBMError, requests.RequestException) as error:
        status, at_login = http_status(error), isinstance(error, accounts.InvalidAccountError)
        if status == 401 or (at_login and status in (400, 403)):
            raise DeviceError(_REFUSED_TOKEN) from None
        unreachable = any(isinstance(each, requests.RequestException) for each in _causes(error))
        if status in (408, 429) or (status or 0) >= 500 or (unreachable and status is None):
            raise OutageError(
                "IBM Quantum is unreachable or too busy. Nothing is lost: run the same command "
                "again later."
            ) from None
        if at_login:
            raise DeviceError(
                "The saved IBM Quantum account is not valid. Save it again."
            ) from None
        reason = without_token(getattr(error, "message", error))
        raise DeviceError(f"IBM Quantum refused the request: {reason}") from None


def open_service(account: str | None, instance: str | None = None) -> Any:
    """The service of the default saved account or a named one, and of one `instance` if given."""
    runtime = optional_module("qiskit_ibm_runtime", "ibm")
    # The client logs an outage as an "invalid instance".
    with silenced(_SERVICE_LOG), plain_errors():
        hide_token(runtime.accounts.AccountManager.get(name=account).token)
        return runtime.QiskitRuntimeService(name=account, instance=instance)


def pricing_plan(service: Any, instance: str) -> str:
    """An instance's plan and how it is priced, such as "open (free)"."""
    with plain_errors():
        found = [each for each in service.instances() if each["crn"] == instance]
    if not found:
        return "unknown"
    plan, pricing = found[0]["plan"] or "unknown", found[0]["pricing_type"]
    return without_token(plan if pricing in ("", "unknown", plan) else f"{plan} ({pricing})")


def _preferred_instances(service: Any) -> list[str]:
    """The chosen instance, or else all in the account's order, which has the free ones first."""
    if chosen := service.active_account().get("instance"):
        return [chosen]
    try:
        return [each["crn"] for each in service._backend_instance_groups]
    except AttributeError:
        raise unknown_client() from None


def _offers(service: Any, only: str | None) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Each instance's devices. One that is down ends the search, for the next may cost more."""
    instances, refusals = [only] if only else _preferred_instances(service), 0
    for instance in instances:
        try:
            with plain_errors():
                devices = guarded_client(service, instance).list_backends()
        except DeviceError as error:
            refusals += 1
            if http_status(error) != 403 or refusals == len(instances):
                raise
        else:
            yield instance, devices


def _candidates(devices: list[dict[str, Any]], name: str, num_qubits: int) -> list[str]:
    if name != "least_busy":
        return [name] if any(each["name"] == name for each in devices) else []
    fitting = [
        each
        for each in devices
        if each["status"]["name"] == "online" and each["qubits"] >= num_qubits
    ]
    return [each["name"] for each in sorted(fitting, key=lambda each: each["queue_length"])]


def find_backend(
    service: Any, name: str, num_qubits: int, fractional: bool, only: str | None = None
) -> Any:
    """A device by name, or the "least_busy" with `num_qubits`, on the first instance with one."""
    runtime = optional_module("qiskit_ibm_runtime", "ibm")
    providers = optional_module("qiskit.providers.exceptions", "ibm")
    listed: dict[str, int] = {}
    for instance, devices in _offers(service, only):
        listed |= {each["name"]: each["qubits"] for each in devices}
        silent = None
        for candidate in _candidates(devices, name, num_qubits):
            with silenced(_SERVICE_LOG), plain_errors():
                try:
                    return service.backend(
                        candidate, instance=instance, use_fractional_gates=fractional
                    )
                except providers.QiskitBackendNotFoundError:
                    silent = candidate
                except runtime.IBMInputValueError:  # It has no fractional gates.
                    if name != "least_busy":
                        raise
        if silent:
            raise OutageError(
                f"IBM Quantum lists {silent} but cannot describe it now. Try again later."
            )
    offer = ", ".join(f"{each} ({qubits} qubits)" for each, qubits in listed.items()) or "none"
    wanted = f"online with {num_qubits} qubits" if name == "least_busy" else repr(name)
    raise DeviceError(
        f"This account has no device {wanted}. It has: {offer}.{suggestion(name, listed)}"
    )

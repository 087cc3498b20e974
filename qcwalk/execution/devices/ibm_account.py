"""The user's IBM Quantum account, and its failures in plain words."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qcwalk.support.checks import suggestion
from qcwalk.support.errors import DeviceError, OutageError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import silenced

_REFUSED_TOKEN = (
    "IBM Quantum refused the account's token. Make a new API key, and save it with "
    "QiskitRuntimeService.save_account."
)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _http_status(error: BaseException) -> int | None:
    for each in _causes(error):
        status = getattr(getattr(each, "response", None), "status_code", None)
        if status := status or getattr(each, "status_code", None):
            return status if status > 0 else None
    return None


def without_token(text: object, service: Any) -> str:
    """A server's words on one line, with the account's token taken out if they repeat it."""
    token = service and (service.active_account() or {}).get("token")
    line = " ".join(str(text).split())
    return (line.replace(token, "***") if token else line)[:300]


@contextmanager
def plain_errors(service: Any = None) -> Iterator[None]:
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
        status, at_login = _http_status(error), isinstance(error, accounts.InvalidAccountError)
        if status == 401 or (at_login and status in (400, 403)):
            raise DeviceError(_REFUSED_TOKEN) from None
        unreachable = any(isinstance(each, requests.RequestException) for each in _causes(error))
        if status == 429 or (status or 0) >= 500 or (unreachable and status is None):
            raise OutageError(
                "IBM Quantum is unreachable or too busy. Nothing is lost: run the same command "
                "again later."
            ) from None
        if at_login:
            raise DeviceError(
                "The saved IBM Quantum account is not valid. Save it again."
            ) from None
        reason = without_token(getattr(error, "message", error), service)
        raise DeviceError(f"IBM Quantum refused the request: {reason}") from None


def open_service(account: str | None, instance: str | None = None) -> Any:
    """The service of the default saved account, or of a named one."""
    runtime = optional_module("qiskit_ibm_runtime", "ibm")
    # The client logs an outage as an "invalid instance".
    with silenced("qiskit_ibm_runtime.qiskit_runtime_service"), plain_errors():
        return runtime.QiskitRuntimeService(name=account, instance=instance)


def never_repeat_a_submission(service: Any) -> None:
    """Retry reads only. The client repeats a POST after a 5xx, which can pay for a job twice."""
    adapters = optional_module("requests.adapters", "ibm")
    retry = adapters.Retry(total=3, backoff_factor=0.3, status_forcelist=(429, 500, 502, 503, 504))
    for client in service._get_api_clients().values():
        client._session.mount(client._session.base_url, adapters.HTTPAdapter(max_retries=retry))


def find_backend(service: Any, name: str, num_qubits: int, fractional: bool) -> Any:
    """A device by its name, or the "least_busy" one that has `num_qubits`."""
    providers = optional_module("qiskit.providers.exceptions", "ibm")
    with plain_errors(service):
        try:
            if name == "least_busy":
                return service.least_busy(num_qubits, use_fractional_gates=fractional)
            return service.backend(name, use_fractional_gates=fractional)
        except providers.QiskitBackendNotFoundError:
            # The client says the same in an outage, so ask again in a way that tells.
            clients = service._get_api_clients().values()
            listed = {
                each["name"]: each["qubits"]
                for client in clients
                for each in client.list_backends()
            }
    if name in listed:
        raise OutageError(f"IBM Quantum lists {name} but cannot describe it now. Try again later.")
    offer = ", ".join(f"{each} ({qubits} qubits)" for each, qubits in listed.items()) or "none"
    wanted = f"online with {num_qubits} qubits" if name == "least_busy" else repr(name)
    raise DeviceError(
        f"This account has no device {wanted}. It has: {offer}.{suggestion(name, listed)}"
    )

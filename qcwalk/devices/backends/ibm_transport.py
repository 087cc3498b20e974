"""How requests reach IBM Quantum: a job is never posted twice, and no read waits for ever."""

import copy
import time
from typing import Any

from qcwalk.support.errors import DeviceError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import announce

_READ_TIMEOUT = (10.0, 120.0)  # To connect, and between two bytes of the reply.
# The service takes five jobs a minute, and turns the next away with 429.
_PAUSE_SECONDS = 15.0
_PAUSES = 8


class _Adapter:
    """A transport for `requests` that retries reads only.

    urllib3 counts a TLS error or a dropped proxy connection as worth a retry whatever the method,
    so a POST needs an adapter that has no retries at all.
    """

    def __init__(self) -> None:
        adapters = optional_module("requests.adapters", "ibm")
        retry = adapters.Retry(
            total=3,
            backoff_factor=0.3,
            status_forcelist=(429, 500, 502, 503, 504),
            respect_retry_after_header=False,
        )
        self._reads = adapters.HTTPAdapter(max_retries=retry)
        self._writes = adapters.HTTPAdapter(max_retries=0)

    def send(self, request: Any, **options: Any) -> Any:
        if not isinstance(options.get("timeout"), int | float):
            options["timeout"] = _READ_TIMEOUT
        if request.method == "GET":
            return self._reads.send(request, **options)
        for _ in range(_PAUSES if request.path_url.endswith("/jobs") else 0):
            reply = self._writes.send(request, **options)
            if reply.status_code != 429:
                return reply
            reply.close()
            announce("IBM Quantum takes only a few jobs a minute. Waiting")
            time.sleep(_PAUSE_SECONDS)
        return self._writes.send(request, **options)

    def close(self) -> None:
        self._reads.close()
        self._writes.close()


def guarded_client(service: Any, instance: str) -> Any:
    """The Runtime's client for an instance, with qcwalk's transport in place of its own.

    Its own repeats a POST, which can pay for a job twice. It has no public way to change that.
    """
    try:
        clients = service._get_api_clients()
        if instance not in clients:
            clients[instance] = service._create_new_cloud_api_client(instance)
        client = clients[instance]
        session, jobs = client._session, client._api.get_url("jobs")
        if not isinstance(session.adapters.get(session.base_url), _Adapter):
            session.mount(session.base_url, _Adapter())
        if (
            service._api_clients[instance] is client
            and client._api.session is session
            and isinstance(session.get_adapter(session.base_url + jobs), _Adapter)
        ):
            return client
    except (AttributeError, LookupError, TypeError):
        pass
    raise unknown_client()


def pinned_backend(backend: Any, instance: str) -> Any:
    """A copy of a backend whose jobs can go through the guarded client of `instance` alone.

    The Runtime looks a job's device up again by name, and bills the first instance that has it.
    """
    client = guarded_client(backend.service, instance)
    pinned, service = copy.copy(backend), copy.copy(backend.service)
    service._api_clients, service._active_api_client = {instance: client}, client
    service.backend = lambda *_, **__: pinned
    pinned._service = service
    if pinned.service is not service:
        raise unknown_client()
    return pinned


def unknown_client() -> DeviceError:
    """The error for a release of the Runtime whose private parts have moved."""
    return DeviceError(
        "qcwalk cannot stop this release of qiskit-ibm-runtime from sending a job twice, so it "
        "sends nothing. Upgrade qcwalk, or install qiskit-ibm-runtime 0.52."
    )

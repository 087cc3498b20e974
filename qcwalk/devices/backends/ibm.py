"""IBM's real devices."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qcwalk.devices.backends.base import Device, State, UndeliveredError, UnreadableJobError
from qcwalk.devices.backends.ibm_account import (
    http_status,
    plain_errors,
    pricing_plan,
    without_token,
)
from qcwalk.devices.backends.ibm_token import hide_token
from qcwalk.devices.backends.ibm_transport import guarded_client, pinned_backend, unknown_client
from qcwalk.devices.backends.primitives import check_job, primitive_payload, run_primitive
from qcwalk.devices.jobs import Payload, Work
from qcwalk.support.errors import DeviceError
from qcwalk.support.extras import optional_module

_STATUSES = {"completed": "done"} | {each: each for each in ("failed", "cancelled", "running")}
_RAN_TOO_LONG = "1305"
_PAGE = 100


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """As `plain_errors`, for a reply that may be empty, or a proxy's web page."""
    with plain_errors():
        try:
            yield
        except DeviceError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise UnreadableJobError(
                f"IBM Quantum's answer about {what} cannot be read. Try again later."
            ) from (error if http_status(error) else None)


class IBMDevice(Device):
    """A device of an account. Without a `backend` it can only look after jobs already sent.

    It looks for them on the one `instance`, or if that is not known, on all of the account's.
    """

    billed = keeps_jobs = has_runtime = True

    def __init__(
        self, service: Any, name: str, backend: Any = None, instance: str | None = None
    ) -> None:
        self.service, self.name, self.backend, self.instance = service, name, backend, instance
        self._runtime = optional_module("qiskit_ibm_runtime", "ibm")
        self._homes: dict[str, str] = {}
        hide_token(service.active_account().get("token"))
        if backend is not None:
            self.instance = getattr(backend, "_instance", None)
            if not self.instance:
                raise unknown_client()
            guarded_client(service, self.instance)
            self.pricing_plan = pricing_plan(service, self.instance)
            with plain_errors():
                self.target = backend.target
                self.repetition_delay = getattr(backend, "default_rep_delay", None) or 0.0

    def validate(self, circuits: list[QuantumCircuit]) -> None:
        super().validate(circuits)
        checks = optional_module("qiskit_ibm_runtime.utils.validations", "ibm")
        with plain_errors():  # The Sampler checks neither of these.
            checks.validate_isa_circuits(circuits, self.target)
            checks.validate_rzz_pubs([SamplerPub.coerce(each) for each in circuits])

    def check_work(self, work: Work) -> None:
        check_job(self.target, work)

    def start(self, work: Work) -> str:
        with _reading("the new job"):  # A reply with no id leaves open whether the job arrived.
            return run_primitive(pinned_backend(self.backend, self._instances[0]), work).job_id()

    @cached_property
    def _instances(self) -> list[str]:
        with plain_errors():
            return (
                [self.instance] if self.instance else [i["crn"] for i in self.service.instances()]
            )

    def instance_of(self, job_id: str) -> str | None:
        return self._homes.get(job_id)

    def _client(self, job_id: str) -> Any:
        if job_id not in self._homes and not self.instance:
            self._description(job_id)
        return guarded_client(self.service, self._homes.get(job_id, self._instances[0]))

    def _description(self, job_id: str) -> Any:
        """What the service holds on a job, or None if every instance says that it has none."""
        failure = None
        for instance in [self._homes[job_id]] if job_id in self._homes else self._instances:
            try:
                with _reading(job_id):
                    found = dict(guarded_client(self.service, instance).job_get(job_id))
            except DeviceError as error:
                failure = failure if http_status(error) == 404 else error
            else:
                self._homes[job_id] = instance
                return found
        if failure:
            raise failure
        return None

    def state(self, job_id: str) -> State:
        # The client's own status() also fetches a failed job's result, and fails if there is none.
        if (found := self._description(job_id)) is None:
            return State("lost", "The service no longer knows this job.")
        with _reading(job_id):
            state, limit = found["state"], int(found.get("cost") or 0) or None
            words, code = state["status"].lower(), state.get("reason_code", state.get("reasonCode"))
            capped = str(code) == _RAN_TOO_LONG or "ran too long" in words
            status = "failed" if capped else _STATUSES.get(words, "queued")
        reason = f"Error code {code}; " * bool(code) + str(state.get("reason") or "")
        return State(status, without_token(reason) * (status == "failed"), limit, capped)

    def payload(self, job_id: str, work: Work) -> Payload:
        result = None
        try:
            with _reading(f"the result of {job_id}"):
                program = (self._description(job_id) or {})["program"]["id"]
                result = self._runtime.RuntimeJobV2(
                    self.backend, self._client(job_id), job_id, program, self.service
                ).result()
                if result is not None:
                    return primitive_payload(result, work)
        except DeviceError as error:
            if http_status(error) != 404:
                raise
        raise UndeliveredError(
            f"{job_id} has finished, but IBM Quantum has not delivered its result. Try again later."
        )

    def _listed(self, instance: str, tag: str) -> dict[str, list[str]]:
        """The client's own paging never ends while a listing's count is ahead of its rows."""
        client = guarded_client(self.service, instance)
        found: dict[str, list[str]] = {}
        with _reading("the list of jobs"):
            while True:
                page = client.jobs_get(_PAGE, len(found), job_tags=[tag], descending=False)
                rows = {each["id"]: each["tags"] for each in page["jobs"] or []}
                ended = rows.keys() <= found.keys()
                found |= rows
                if ended or len(found) >= page["count"]:
                    return found

    def find(self, tag: str) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        refusals = 0
        for instance in self._instances:
            try:
                listed = self._listed(instance, tag)
            except DeviceError as error:
                refusals += 1
                if http_status(error) != 403 or refusals == len(self._instances):
                    raise
            else:
                self._homes |= dict.fromkeys(listed, instance)
                found |= listed
        return found

    def used_seconds(self, job_id: str) -> float | None:
        try:
            with _reading(job_id):
                metrics = self._client(job_id).job_metadata(job_id)
                usage, times = metrics.get("usage") or {}, metrics.get("timestamps") or {}
                if usage.get("status", "pending") != "pending":
                    return float(usage["qpu_charge_time_seconds"])
                return 0.0 if times.get("finished") and not times.get("running") else None
        except DeviceError:
            return None

    def cancel(self, job_id: str) -> None:
        try:
            with plain_errors():
                self._client(job_id).job_cancel(job_id)
        except DeviceError as error:
            if http_status(error) not in (404, 409):  # It is gone, or has ended.
                raise

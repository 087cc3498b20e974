"""Sending and collecting one job of a run, so that a kill at any moment loses nothing.

The intent to send a job is stored first, and the job carries a tag made of the run's id and its
own number. Whatever happens in between, the tag tells whether the service has the job.
"""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

from qcwalk.devices.backends.base import (
    UNFINISHED,
    Device,
    UndeliveredError,
    UntrackedJobError,
)
from qcwalk.devices.jobs import Work
from qcwalk.runs.deadline import Deadline
from qcwalk.runs.folder import RunFolder
from qcwalk.runs.status import Attempt, in_doubt, is_open
from qcwalk.support.errors import DeviceError, OutageError
from qcwalk.support.progress import announce

# How long a job that the service has accepted may take to show in its listing.
SETTLE_SECONDS = 20.0
# When to give up on the result of a finished job, and on a job that has never been listed.
DELIVERY_SECONDS = 3600.0
DOUBT_SECONDS = 86400.0
_TRIES = 3
# Of several jobs with one tag, the one to keep.
_PREFERENCE = {"done": 3, "running": 2, "queued": 1}


def run_tag(folder: RunFolder) -> str:
    """The tag that all of a run's jobs carry."""
    return f"qcwalk-{folder.manifest['id']}"


class Submission:
    """One job of a run, on its device. Use it while the folder is locked.

    `error` is what went wrong with it, which is kept here so that it stops no other job.
    """

    def __init__(
        self,
        folder: RunFolder,
        device: Device,
        number: int,
        work: Callable[[int], Work],
        deadline: Deadline,
    ) -> None:
        self.folder, self.device, self.number, self._work_of = folder, device, number, work
        self._deadline, self._ask = deadline, deadline.call
        self._tag = f"{run_tag(folder)}-{number}"
        self.attempts = folder.attempts(number)
        self.error: DeviceError | None = None
        self._stored = bool(folder.payload(number))

    @cached_property
    def _work(self) -> Work:
        return self._work_of(self.number)._replace(tags=(run_tag(self.folder), self._tag))

    def _record(self, attempt: Attempt, **changes: Any) -> None:
        if not changes.items() <= attempt.items():
            attempt.update(changes)
            self.folder.record_attempts(self.number, self.attempts)

    def _keeping_error(self, action: Callable[[Attempt], None], attempt: Attempt) -> None:
        try:
            action(attempt)
        except DeviceError as error:
            self.error = error
            if attempt["status"] in UNFINISHED:
                self._record(attempt, reason=str(error))

    def adopt(self, listing: dict[str, list[str]]) -> None:
        """Take up the jobs that the service lists and the folder does not know."""
        known = {attempt["job_id"] for attempt in self.attempts}
        for job_id, tags in listing.items():
            if self._tag in tags and job_id not in known:
                unanswered = [one for one in self.attempts if not one["job_id"] and in_doubt(one)]
                attempt = unanswered[-1] if unanswered else {"time": time.time()}
                if not unanswered:
                    self.attempts.insert(-1, attempt)
                twin = bool(unanswered) and attempt is not self.attempts[-1]
                self._record(attempt, job_id=job_id, status="queued", twin=twin)
        for attempt in filter(in_doubt, self.attempts):
            if time.time() > attempt.get("ended", attempt["time"]) + DOUBT_SECONDS:
                self._record(attempt, ruled_out=True)

    def settle(self) -> None:
        """Find out whether a job that was being sent arrived. The listing has just been read."""
        if not self.attempts or (last := self.attempts[-1])["status"] != "sending":
            return
        # If the sender was killed, its upload may have gone on until this very moment.
        self._record(last, ended=last.get("ended", time.time()))
        patience = min(last["ended"] + SETTLE_SECONDS - time.time(), SETTLE_SECONDS)
        if self.device.keeps_jobs:
            if patience > self._deadline.left:
                return
            if patience > 0:
                announce("Checking whether the last job arrived")
                time.sleep(patience)
            self.adopt(self._ask(self.device.find, self._tag))
        if not last["job_id"]:
            self._record(last, status="not sent")

    def _fetch(self, attempt: Attempt) -> None:
        job_id = attempt["job_id"]
        try:
            payload = self._ask(self.device.payload, job_id, self._work)
        except UndeliveredError:
            self._record(attempt, undelivered=attempt.get("undelivered", time.time()))
            if time.time() < attempt["undelivered"] + DELIVERY_SECONDS:
                raise
            self._record(attempt, status="lost", reason="The service has no result for this job.")
            return
        if self._stored:
            self.folder.record_twin_payload(self.number, job_id, payload)
        else:
            self._promote(attempt)
            self.folder.record_payload(self.number, payload)
            self._stored = True
        self._record(attempt, status="done", reason="", twin=attempt is not self.attempts[-1])

    def _update(self, attempt: Attempt) -> None:
        state = self._ask(self.device.state, attempt["job_id"])
        facts = {name: value for name, value in state._asdict().items() if value}
        young = time.time() < attempt.get("ended", 0.0) + SETTLE_SECONDS
        if state.status == "lost" and young and self.device.keeps_jobs:
            return
        if state.status != "done":
            twin = attempt is not self.attempts[-1] and state.status in UNFINISHED
            self._record(attempt, **{"reason": ""} | facts | ({"twin": True} if twin else {}))
        elif self._stored and attempt is self.attempts[-1]:
            self._record(attempt, status="done", reason="")
        else:
            if attempt["status"] != "lost":  # It counts as done only once its result is stored.
                self._record(attempt, **facts | {"status": "running"})
            self._fetch(attempt)

    def _promote(self, attempt: Attempt) -> None:
        """Make an attempt the one in use."""
        if (last := self.attempts[-1]) is not attempt:
            last["twin"], attempt["twin"] = last["status"] in _PREFERENCE, False
            self.attempts.sort(key=lambda each: each is attempt)
            self.folder.record_attempts(self.number, self.attempts)

    def _cancel(self, attempt: Attempt) -> None:
        try:
            self._ask(self.device.cancel, attempt["job_id"])
        except UntrackedJobError:
            reason = "It could not be cancelled from here. Cancel it at the provider."
            self._record(attempt, status="lost", reason=reason)
            self.error = None
        else:
            self._update(attempt)  # A running job may finish all the same.

    def _live(self) -> list[Attempt]:
        return [each for each in self.attempts if each["status"] in UNFINISHED]

    def refresh(self) -> None:
        """Bring the record up to date, store the result if there is one, and cancel twins."""
        for attempt in self.attempts[::-1]:
            wanted = attempt is self.attempts[-1] and not self._stored
            if attempt["job_id"] and (wanted or is_open(attempt)):
                self._keeping_error(self._update, attempt)
        if self._live() and not self._stored:
            self._promote(max(self._live()[::-1], key=lambda each: _PREFERENCE[each["status"]]))
        if self._stored or not self.error:  # Otherwise the twin may be the one that delivers.
            for twin in self._live():
                if twin is not self.attempts[-1]:
                    self._keeping_error(self._cancel, twin)

    def cancel(self) -> None:
        """Cancel every copy of the job that has not ended."""
        for attempt in self._live():
            self._keeping_error(self._cancel, attempt)

    def finish(self) -> None:
        """Wait for the result of a job that no other process could collect."""
        if self._live() and not (self._stored or self.error or self.device.keeps_jobs):
            self._fetch(self.attempts[-1])

    def read_bills(self) -> None:
        """Store the device time that each ended attempt took."""
        for attempt in self.attempts:
            if attempt["job_id"] and "used" not in attempt and attempt["status"] not in UNFINISHED:
                used = self._ask(self.device.used_seconds, attempt["job_id"])
                if used is not None:
                    self._record(attempt, used=used)

    def send(self, limit: int | None) -> None:
        """Send the job, which `refresh` has just found to be missing."""
        for _ in range(_TRIES):
            attempt: Attempt = {}
            self.attempts.append(attempt)
            self._record(attempt, time=time.time(), job_id=None, status="sending", limit=limit)
            try:
                job_id = self.device.start(self._work._replace(most_seconds=limit))
            except OutageError as error:
                outage = error
            except DeviceError as error:
                self._record(attempt, status="not sent", reason=str(error))
                raise
            else:
                self._record(attempt, job_id=job_id, status="queued", ended=time.time())
                if not self.device.keeps_jobs:
                    self.refresh()
                    self.finish()
                return
            self._record(attempt, ended=time.time())
            self.adopt(self.device.find(self._tag))
            self.settle()
            if self._live():
                self._promote(self._live()[-1])
                return
        raise outage

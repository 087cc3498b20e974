"""Sending and collecting a run's jobs, so that a kill at any moment loses none and repeats none.

The intent to send a job is stored first, and the job carries a tag made of the run's id and its
own number. Whatever happens in between, the tag tells whether the service has the job.
"""

import time
from typing import Any

from qcwalk.execution.devices.base import UNFINISHED, Device, State
from qcwalk.execution.jobs import Work
from qcwalk.runs.folder import RunFolder
from qcwalk.support.errors import DeviceError, OutageError
from qcwalk.support.progress import announce

# How long a job that the service has accepted may take to show in its listing.
SETTLE_SECONDS = 20.0
_TRIES = 3
# Of several jobs with one tag, the one to keep.
_PREFERENCE = ("done", "running", "queued")


def recorded_state(folder: RunFolder, number: int) -> tuple[State, str | None]:
    """A job's state and id as the folder last knew them. No device is asked."""
    last = (folder.attempts(number) or [{"status": "not sent", "job_id": None}])[-1]
    status = (
        "done" if folder.payload(number) else "lost" if last["status"] == "done" else last["status"]
    )
    return State(status, last.get("reason", "")), last["job_id"]


class Submission:
    """One job of a run, on its device. Use it while the folder is locked."""

    def __init__(self, folder: RunFolder, device: Device, number: int, work: Work) -> None:
        self.folder, self.device, self.number = folder, device, number
        run_tag = f"qcwalk-{folder.manifest['id']}"
        self.work = work._replace(tags=(run_tag, f"{run_tag}-{number}"))
        self.attempts = folder.attempts(number)

    def _note(self, **changes: Any) -> None:
        if not changes.items() <= self.attempts[-1].items():
            self.attempts[-1].update(changes)
            self.folder.record_attempts(self.number, self.attempts)

    def _adopt_tagged(self) -> bool:
        """Take up a job that the service has and the folder does not, and cancel its twins."""
        known = {attempt["job_id"] for attempt in self.attempts}
        found = {
            job_id: self.device.state(job_id).status
            for job_id in self.device.find(self.work.tags[1])
            if job_id not in known
        }
        ranked = sorted(found, key=lambda each: (*_PREFERENCE, found[each]).index(found[each]))
        if not ranked:
            return False
        for twin in ranked[1:]:
            if found[twin] in UNFINISHED:
                self.device.cancel(twin)
        if not self.attempts or self.attempts[-1]["job_id"]:
            self.attempts.append({"time": time.time()})
        self._note(job_id=ranked[0], status="queued")
        return True

    def _resolve_intent(self) -> None:
        """Find out whether a job that was being sent arrived."""
        patience = self.attempts[-1]["time"] + SETTLE_SECONDS - time.time()
        if self._adopt_tagged():
            return
        if patience > 0 and self.device.keeps_jobs:
            announce("Checking whether the last job arrived")
            time.sleep(min(patience, SETTLE_SECONDS))
            if self._adopt_tagged():
                return
        self._note(status="not sent")

    def refresh(self) -> str:
        """Bring the record up to date, store the result if there is one, and give the status."""
        if self.folder.payload(self.number):
            return "done"
        status = self.attempts[-1]["status"] if self.attempts else "not sent"
        if status == "sending":
            self._resolve_intent()
        elif status not in (*UNFINISHED, "done"):
            self._adopt_tagged()  # It may have shown up late, or its record may have been lost.
        if not self.attempts or not (job_id := self.attempts[-1]["job_id"]):
            return "not sent"
        state = self.device.state(job_id)
        if state.status == "done" or (state.status in UNFINISHED and not self.device.keeps_jobs):
            self.folder.record_payload(self.number, self.device.payload(job_id, self.work))
            state = State("done")
        self._note(**state._asdict())
        return state.status

    def send(self, most_seconds: int | None) -> None:
        """Send the job, which `refresh` has just found to be missing."""
        for tries_left in reversed(range(_TRIES)):
            self.attempts.append({})
            self._note(time=time.time(), job_id=None, status="sending")
            try:
                job_id = self.device.start(self.work._replace(most_seconds=most_seconds))
            except OutageError:
                self._note(time=time.time())
                self._resolve_intent()
                if self.attempts[-1]["job_id"]:
                    return
                if not tries_left:
                    raise
            except DeviceError as error:
                self._note(status="not sent", reason=str(error))
                raise
            else:
                self._note(job_id=job_id, status="queued")
                if not self.device.keeps_jobs:
                    self.refresh()
                return

    def cancel(self) -> None:
        """Cancel the job if it has not ended."""
        if self.refresh() in UNFINISHED:
            self.device.cancel(self.attempts[-1]["job_id"])
            self.refresh()

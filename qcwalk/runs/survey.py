"""One round of questions about all of a run's jobs."""

from collections.abc import Callable

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import Work
from qcwalk.runs.deadline import Deadline
from qcwalk.runs.folder import RunFolder
from qcwalk.runs.submission import Submission, run_tag
from qcwalk.support.errors import DeviceError
from qcwalk.support.progress import track

# With no listing, and no answer on this many jobs in a row, the whole service counts as down.
_SILENT_JOBS = 3


class Survey:
    """The `jobs` of a run, brought up to date. Make it, and use it, while the folder is locked.

    `blind` is the error that kept the service's listing from being read. Nothing may be sent then.
    """

    def __init__(
        self,
        folder: RunFolder,
        device: Device,
        work: Callable[[int], Work],
        deadline: Deadline,
        cancel: bool = False,
    ) -> None:
        count = len(folder.manifest["plan"]["jobs"])
        self.jobs = [Submission(folder, device, number, work, deadline) for number in range(count)]
        self.blind: DeviceError | None = None
        try:
            listing = deadline.call(device.find, run_tag(folder))
            for job in self.jobs:
                job.adopt(listing)
            for job in self.jobs:
                job.settle()
        except DeviceError as error:
            self.blind = error
        silent = 0
        for job in track(self.jobs, "Jobs"):
            if self.blind and silent >= _SILENT_JOBS and not cancel:
                job.trouble = self.blind
                continue
            job.refresh()
            if cancel:
                job.cancel()
            silent = silent + 1 if job.trouble else 0

    @property
    def troubles(self) -> list[DeviceError]:
        """All that went wrong."""
        return [each for each in (*(job.trouble for job in self.jobs), self.blind) if each]

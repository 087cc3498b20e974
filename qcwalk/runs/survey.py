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

    `listing_error` is why the service's list of jobs could not be read. Nothing may be sent then.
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
        self.listing_error: DeviceError | None = None
        try:
            listing = deadline.call(device.find, run_tag(folder))
            for job in self.jobs:
                job.adopt(listing)
            for job in self.jobs:
                job.settle()
        except DeviceError as error:
            self.listing_error = error
        silent = 0
        for job in track(self.jobs, "Jobs"):
            if self.listing_error and silent >= _SILENT_JOBS and not cancel:
                job.error = self.listing_error
                continue
            job.refresh()
            if cancel:
                job.cancel()
            silent = silent + 1 if job.error else 0

    @property
    def errors(self) -> list[DeviceError]:
        """All that went wrong."""
        return [each for each in (*(job.error for job in self.jobs), self.listing_error) if each]

"""The reasons for which an armed bench stops."""

from daq.errors import DaqError
from daq.record.events import Cause


class Stop(DaqError):
    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class BenchFault(Stop):
    """A doubt about the bench itself, which no further device may be spent on."""

    def __init__(self, what_happened: str, what_to_do: str) -> None:
        super().__init__("fault", f"{what_happened.rstrip('.')}. {what_to_do}.")

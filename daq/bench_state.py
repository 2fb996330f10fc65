"""What a person may do at the bench. The bench decides it, and its watchers show it."""

from enum import StrEnum


class BenchState(StrEnum):
    ARMED = "armed"
    MISFIRE_WAIT = "misfire-wait"
    SAFE = "safe"
    UNKNOWN = "unknown"

    @property
    def words(self) -> str:
        return {
            BenchState.ARMED: "Armed, keep clear",
            BenchState.MISFIRE_WAIT: "Disarmed, misfire wait: do not open",
            BenchState.SAFE: "Safe to open",
            BenchState.UNKNOWN: "State unknown, do not approach",
        }[self]

"""Every bench on a broker, as its messages tell it, and which of them have fallen silent."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from daq.bench_state import BenchState

MISSED_HEARTBEATS = 3

Link = Literal["live", "silent", "offline", "lost"]
Duration = Annotated[float, Field(ge=0, le=1e9)]


class _StatusMessage(BaseModel):
    """Only what is shown, so that a newer bench's added fields and phases do no harm."""

    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1] = Field(alias="schema")
    online: bool
    time: AwareDatetime | None
    heartbeat_s: Duration
    state: BenchState
    phase: str
    message: str
    simulated: bool = False
    session: str | None = None
    lot: str | None = None
    procedure: str | None = None
    devices_done: int = 0
    devices_planned: int = 0
    time_left_s: Duration | None = None
    misfire_wait_left_s: Duration | None = None


class _EstimateMessage(BaseModel):
    session: str
    sentence: str
    # A bench that runs release 0.1.0 sends none.
    answer: str = ""

    @property
    def words(self) -> str:
        return self.answer or self.sentence


@dataclass(frozen=True)
class Row:
    """`state` is unknown whenever the bench cannot vouch for it. `heard_s` is the age of its last word."""

    bench: str
    link: Link
    heard_s: float | None
    state: BenchState
    phase: str
    message: str
    simulated: bool
    session: str | None
    lot: str | None
    procedure: str | None
    devices_done: int
    devices_planned: int
    time_left_s: float | None
    misfire_wait_left_s: float | None
    estimate: str | None

    @property
    def news(self) -> tuple[object, ...]:
        """What is worth a line when it changes, unlike the clocks."""
        return self.link, self.state, self.phase, self.message, self.session, self.devices_done, self.estimate


class Fleet:
    """Times named `now_s` are on the caller's monotonic clock."""

    def __init__(self) -> None:
        self._statuses: dict[str, tuple[_StatusMessage, float]] = {}
        self._estimates: dict[str, _EstimateMessage] = {}

    def hear(self, topic: str, payload: bytes, retained: bool, now_s: float) -> None:
        match topic.split("/"):
            case ["daq", bench, "status"] if not payload:
                self._statuses.pop(bench, None)
            case ["daq", bench, "status"]:
                status = _read_status(payload)
                # Only a retained message can be old. Trusting a live one's time would need equal clocks.
                age_s = (datetime.now(UTC) - status.time).total_seconds() if retained and status.time else 0
                self._statuses[bench] = status, now_s - max(age_s, 0)
            case ["daq", bench, "estimate"]:
                try:
                    self._estimates[bench] = _EstimateMessage.model_validate_json(payload)
                except ValidationError:
                    self._estimates.pop(bench, None)

    def rows(self, now_s: float) -> list[Row]:
        return [self._row(bench, now_s) for bench in sorted(self._statuses)]

    def _row(self, bench: str, now_s: float) -> Row:
        status, heard_at_s = self._statuses[bench]
        heard_s = now_s - heard_at_s
        link = _link(status, heard_s)
        is_vouched_for = link == "live" or (link == "offline" and status.state is not BenchState.ARMED)
        estimate = self._estimates.get(bench)
        return Row(
            bench=bench,
            link=link,
            heard_s=round(heard_s, 1) if status.time else None,
            state=status.state if is_vouched_for else BenchState.UNKNOWN,
            time_left_s=status.time_left_s if link == "live" else None,
            misfire_wait_left_s=status.misfire_wait_left_s if link == "live" else None,
            estimate=estimate.words if estimate and estimate.session == status.session else None,
            **status.model_dump(include={"phase", "message", "simulated", "session", "lot", "procedure"}),
            devices_done=status.devices_done,
            devices_planned=status.devices_planned,
        )


def _link(status: _StatusMessage, heard_s: float) -> Link:
    if status.time is None:
        return "lost"
    if not status.online:
        return "offline"
    return "silent" if heard_s > MISSED_HEARTBEATS * status.heartbeat_s else "live"


def _read_status(payload: bytes) -> _StatusMessage:
    try:
        return _StatusMessage.model_validate_json(payload)
    except ValidationError:
        # Its earlier status may no longer be true, so it must not stay on show.
        return _StatusMessage.model_construct(
            version=1,
            online=False,
            time=None,
            heartbeat_s=0,
            state=BenchState.UNKNOWN,
            phase="idle",
            message="Its status cannot be read. It may run a newer eed-daq.",
        )

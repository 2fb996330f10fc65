"""A session as the page draws it, of bounded size however long the session is."""

import json
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.errors import DaqError
from daq.monitor.board import Estimate
from daq.record.events import Commanded, Interrupted, Outcome, Shot
from daq.record.journal import read_traces
from daq.record.plain import plain
from daq.record.session import DeviceHistory, Session

SHOWN_SHOTS = 300
SHOWN_DEVICES = 300
_SHOWN_NOTES = 20
_TRACE_BUCKETS = 250
_SHOT_FIELDS = {
    *("shot", "device", "position", "step", "outcome", "level"),
    *("current_A", "width_s", "power_W", "energy_J", "time_to_function_s"),
}


class Snapshots:
    """Keeps a copy of the session, since the bench's own changes on another thread."""

    def __init__(self) -> None:
        self._copy: Session | None = None

    def follows(self, session: Session) -> bool:
        return self._copy is not None and self._copy.events[0] is session.events[0]

    def take(self, session: Session | None, estimate: Estimate | None) -> str:
        if session is None:
            return "null"
        if self._copy is None or not self.follows(session):
            self._copy = Session(session.path, session.events[:1])
        for event in session.events[len(self._copy.events) :]:
            self._copy.apply(event)
        if estimate is not None and estimate.session != session.id:
            estimate = None
        return json.dumps(plain(_snapshot(self._copy, estimate)), allow_nan=False)


def _snapshot(session: Session, estimate: Estimate | None) -> dict[str, Any]:
    started, devices = session.started, list(session.devices.values())
    shots = [shot for device in devices for shot in device.shots]
    tally = Counter(device.outcome for device in devices if device.finished or device.correction)
    return {
        "id": session.id,
        "lot": started.lot,
        "procedure": started.procedure,
        "design": started.plan.get("design", {}).get("name"),
        "finished": session.finished is not None,
        "operator": started.operator,
        "started": session.events[0].time,
        "positions": started.positions,
        "load": session.load,
        "level_unit": started.level_unit,
        "tally": {outcome.value: tally[outcome] for outcome in Outcome},
        "devices": [_device(device) for device in devices[-SHOWN_DEVICES:]],
        "shots": [_shot(shot, session.devices[shot.device]) for shot in shots[-SHOWN_SHOTS:]],
        "trace": _last_trace(session.path, shots),
        "estimate": estimate,
        "warnings": _warnings(session, estimate),
        "interruptions": _interruptions(session)[-_SHOWN_NOTES:],
    }


def _device(device: DeviceHistory) -> dict[str, Any]:
    is_done = bool(device.finished or device.correction)
    return {
        "device": device.number,
        "load": device.load,
        "position": device.position,
        "serial": device.serial,
        "resistance_ohm": device.resistance_ohm,
        "done": is_done,
        "outcome": device.outcome,
        "reason": device.reason if is_done else None,
    }


def _shot(shot: Shot, device: DeviceHistory) -> dict[str, Any]:
    fields = shot.model_dump(include=_SHOT_FIELDS)
    if device.correction and shot is device.last_shot:
        fields["outcome"] = device.correction.outcome
    return fields | {"asked_level": shot.asked_level, "asked_current_A": shot.stimulus.current_A}


def _warnings(session: Session, estimate: Estimate | None) -> list[str]:
    of_fit = [text for text in estimate.warnings if text not in estimate.answer] if estimate else []
    return list(dict.fromkeys(session.warnings[-_SHOWN_NOTES:] + of_fit))


def _interruptions(session: Session) -> list[dict[str, str]]:
    """Each stop, and last a pause that has been asked for and waits for its device to finish."""
    stops, coming = [], []
    for event in session.events:
        match event.fact:
            case Commanded(action="pause", origin=origin):
                coming = [{"time": event.time, "text": f"A pause was asked for by {origin}."}]
            case Interrupted(cause=cause, message=message):
                coming = []
                if cause != "load":
                    stops.append({"time": event.time, "text": message})
    return stops + coming


def _last_trace(path: Path, shots: list[Shot]) -> dict[str, Any] | None:
    for shot in reversed(shots):
        if shot.traces_sha256:
            try:
                return {"shot": shot.shot, "channels": _channels(path, shot.traces_sha256)}
            except DaqError:
                # The record was moved after its session. All else on the page is still true.
                return None
    return None


@lru_cache(maxsize=1)
def _channels(path: Path, sha256: str) -> dict[str, dict[str, list[float]]]:
    traces = read_traces(path, sha256)
    channels = {"current_A": traces.current_A, "voltage_V": traces.voltage_V, "sensor_V": traces.sensor_V}
    return {name: thin_out(traces.time_s, values) for name, values in channels.items() if values is not None}


def thin_out(time_s: NDArray[np.float64], values: NDArray[np.float64]) -> dict[str, list[float]]:
    """The lowest and highest sample of each stretch, so that a spike one sample wide still shows.

    A sample that the scope could not measure is NaN, and stays NaN.
    """
    width = max(-(-len(values) // _TRACE_BUCKETS), 1)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    kept = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return {"time_s": _shortened(time_s[kept], 6), "values": _shortened(values[kept], 4)}


def _shortened(values: NDArray[np.float64], digits: int) -> list[float]:
    """To as many decimals as give the largest that many digits."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
    return list(values.astype(float).round(digits - 1 - int(np.floor(np.log10(largest)))).tolist())

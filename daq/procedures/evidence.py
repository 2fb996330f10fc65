"""What one stimulus at a specified level proves of a device, from all the signs that were seen (rule 11).

A device is passed over only where nothing suggests that it failed. If its own behaviour, or a fault that hid
it, could get it replaced by a spare, a bad lot would pass.
"""

import math
from dataclasses import dataclass

from daq.bench.observation import unknown_shot
from daq.config.units import format_quantity
from daq.record.events import Outcome, Shot
from daq.record.session import DeviceHistory, Session

# How much milder than specified a stimulus may measure, and still prove a success.
SLACK = 0.005


@dataclass(frozen=True)
class Trial:
    """`word` is a named operator's, which overrules the signs."""

    shot: Shot
    word: Outcome | None = None

    @property
    def outcome(self) -> Outcome:
        return self.word or self.shot.outcome

    @property
    def is_dud(self) -> bool:
        """A bridge that is gone with no output is a dud's, even where the stimulus went unmeasured."""
        shows_dud = self.shot.output_seen is False and self.shot.bridge in ("open", "short")
        return self.outcome is Outcome.DUD or (shows_dud and not self.word)

    @property
    def is_measured(self) -> bool:
        return self.shot.current_A is not None

    @property
    def excess_A(self) -> float:
        """By how much a fault of the bench was measured to have raised the current, or lowered it."""
        shot = self.shot
        return 0.0 if shot.as_asked or shot.current_A is None else shot.current_A - shot.stimulus.current_A


@dataclass(frozen=True)
class Proof:
    """A spare replaces a device that neither passed nor failed, but an unsettled one still bars a pass."""

    passed: bool | None = None
    failure: str | None = None
    unsettled: bool = False
    shortfall: str | None = None


_NOTHING, _UNSETTLED = Proof(), Proof(unsettled=True)


def trials_of(device: DeviceHistory) -> list[Trial]:
    """A shot that has no result yet counts with the signs that it has."""
    shots = list(device.shots)
    if device.pending:
        shots.append(
            unknown_shot(device.pending, "no result", output_seen=device.traced and device.traced.output_seen)
        )
    word = device.correction.outcome if device.correction else None
    return [Trial(shot, word if shot is shots[-1] else None) for shot in shots]


def duds_in(session: Session) -> list[int]:
    """Only a correction takes a device off this list: leaving it out of an analysis does not."""
    devices = session.devices.values()
    return [device.number for device in devices if any(trial.is_dud for trial in trials_of(device))]


def pulse_needed_s(shot: Shot) -> float | None:
    """The measured width or, where the bridge opened too soon to give one, the time up to the fire."""
    return shot.time_to_function_s if shot.width_s is None else shot.width_s


def survived(trial: Trial, shortfall: str | None) -> Proof:
    """Of a no-fire dwell. `shortfall` says how it was measured to be milder than specified."""
    shot, word = trial.shot, trial.word
    if trial.excess_A > 0:
        return _NOTHING
    if trial.outcome is Outcome.FIRE or (shot.output_seen and not word):
        return _failed("fired in the no-fire dwell")
    if trial.outcome is Outcome.DUD or (shot.bridge not in ("intact", None) and not word):
        return _failed("its bridge did not survive the no-fire dwell")
    if word is Outcome.UNKNOWN or (shot.bridge is None and not word):
        return _UNSETTLED
    return _success(shortfall) if trial.is_measured and trial.outcome is Outcome.NO_FIRE else _NOTHING


def functioned(trial: Trial, shortfall: str | None, limit_s: float | None) -> Proof:
    """Of an all-fire pulse. `shortfall` says how it was measured to be stronger or longer than specified."""
    shot, word, outcome = trial.shot, trial.word, trial.outcome
    if trial.is_dud:
        return _failed("dud at the all-fire pulse")
    if word is Outcome.UNKNOWN:
        return _UNSETTLED
    if shot.untriggered or trial.excess_A < 0:
        is_harmless = shot.bridge == "intact" and not shot.output_seen
        return _NOTHING if word or outcome is not Outcome.UNKNOWN or is_harmless else _UNSETTLED
    # A bridge that opened in the pulse gives the time, even where the sensor missed the output.
    opened_in_pulse = shot.width_s is not None and shot.width_s < 0.95 * shot.stimulus.width_s
    function_s = shot.time_to_function_s or (shot.width_s if opened_in_pulse else None)
    if outcome is Outcome.NO_FIRE or (trial.is_measured and shot.output_seen is False and not word):
        return _failed("no-fire at the all-fire pulse")
    if function_s and limit_s and function_s > limit_s:
        return _failed(f"took {format_quantity(function_s, 's', 3)} to function")
    if function_s is None and shot.functioned_by_s and shot.functioned_by_s <= (limit_s or math.inf):
        function_s = shot.functioned_by_s
    if not trial.is_measured:
        is_in_time = shot.output_seen and function_s is not None and shot.bridge not in ("intact", None)
        return _NOTHING if word or is_in_time else _UNSETTLED
    if outcome is Outcome.UNKNOWN:
        is_unread = shot.bridge is None or (shot.output_seen is None and shot.bridge != "intact")
        return _UNSETTLED if is_unread else _failed("unknown at the all-fire pulse")
    is_untimed = limit_s and function_s is None
    return _failed("it was not seen to function in time") if is_untimed else _success(shortfall)


def _failed(why: str) -> Proof:
    return Proof(passed=False, failure=why)


def _success(shortfall: str | None) -> Proof:
    return Proof(shortfall=shortfall) if shortfall else Proof(passed=True)

"""Follows a bridge through its stimulus by its resistance, which only warming may change, and that slowly.

A change that passes is a disturbance, and is bridged. One that stays is the end of the bridge, whether it
opened, shorted or began to arc.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening

from daq.bench.measurement.channel import (
    MIN_SAMPLES,
    OFF_SCREEN,
    WINDOW,
    Channel,
    Mask,
    Samples,
    UnmeasurableError,
    first_run,
    running_median,
)
from daq.config.units import format_quantity

# As shares of the resistance, beyond what noise and warming explain.
_LEAST_JUMP = 0.12
METER_AGREEMENT = 0.12
_MOST_BRIDGED_SHARE = 0.1
_ALWAYS_BRIDGED = 3 * MIN_SAMPLES
# A bridge can have warmed so fast in a longer time that it then looks steady.
_SEEN_COLD_WITHIN_S = 100e-6
_COARSE_S = 1e-3


@dataclass(frozen=True)
class Signs:
    """What the sensor and the meter say of a shot, if anything. `cold_ohm` is without the cable."""

    output_at_s: float | None = None
    cold_ohm: float | None = None
    survived: bool = False

    @property
    def may_arc(self) -> bool:
        """Whether only the probes can say where the bridge ended, if it did."""
        return self.output_at_s is None and not self.survived


@dataclass(frozen=True)
class Probed:
    """Time zero is the trigger. `steady_A` is the current without its spikes."""

    time_s: Samples
    interval_s: float
    current: Channel
    voltage: Channel
    steady_A: Samples
    cable_ohm: float

    @property
    def is_coarse(self) -> bool:
        """Whether a contact's bounce or an arc would be over within a sample."""
        return self.interval_s > _COARSE_S

    def index_at(self, moment_s: float) -> int:
        return int(np.searchsorted(self.time_s, moment_s))


@dataclass(frozen=True)
class Conduction:
    """The bridge from the record's first sample to `end`, which is the first without it.

    `ohm` is the bridge's own, or NaN if none of it was seen. `sound` marks the samples that were not bridged.
    """

    end: int
    current_A: Samples
    ohm: Samples
    sound: Mask
    broken_s: float
    notes: tuple[str, ...]


def before_output(seen: Probed, stop: int, signs: Signs) -> int:
    """Whatever conducts after the output is no longer the bridge."""
    if signs.output_at_s is None or signs.survived:
        return stop
    return min(stop, seen.index_at(signs.output_at_s))


def follow(
    seen: Probed, watched: slice, stop: int, start_s: float, signs: Signs, window: int = WINDOW
) -> Conduction:
    """The current is free of its edges in `watched`, and has ceased by `stop`."""
    stop = before_output(seen, stop, signs)
    first = min(watched.start, stop)
    watched = slice(first, max(min(watched.stop, stop), first))
    cold_ohm = None if signs.cold_ohm is None else signs.cold_ohm + seen.cable_ohm
    track = _Track(seen, watched, start_s, window)
    if (length := track.find_end(cold_ohm, may_arc=signs.may_arc)) < track.size:
        most_left = _most_bridged(track.size) if signs.survived else 0 if signs.may_arc else MIN_SAMPLES - 1
        if track.size - length <= most_left:
            # The stimulus or the bridge was over before this disturbance was.
            track.spoiled[length:], length = True, track.size
        elif not signs.survived:
            stop = first + length
        else:
            raise UnmeasurableError(
                OFF_SCREEN
                if track.lost[length:].mean() > 0.5
                else "the trace shows the bridge changing for good, and the meter does not"
            )
    spoiled, lost, elapsed_s = track.spoiled[:length], track.lost[:length], track.elapsed_s[:length]
    broken = spoiled & track.is_open(length)
    if seen.is_coarse and broken.any():
        # Pick-up on both probes can look like a brief break.
        broken = binary_opening(broken, np.ones(MIN_SAMPLES))
    bridged = spoiled & ~broken
    if bridged.sum() > _most_bridged(length) or (length >= MIN_SAMPLES and spoiled.all()):
        raise UnmeasurableError(
            OFF_SCREEN if 2 * lost.sum() > bridged.sum() else "pick-up hides too much of the trace"
        )

    current_A, sound = seen.steady_A[:stop].copy(), np.zeros(stop, dtype=bool)
    sound[first : first + length] = ~spoiled
    ohm = np.full(stop, np.nan)
    if sound.any():
        known_s, known_ohm = elapsed_s[~spoiled], track.ohm[:length][~spoiled]
        mended_A = np.interp(elapsed_s, known_s, seen.current.values[:stop][sound])
        current_A[first : first + length] = np.where(broken, 0, mended_A)
        # On the edges the cable's inductance is in the voltage, so there the nearest good values stand in.
        early_ohm, late_ohm = np.median(known_ohm[:window]), np.median(known_ohm[-window:])
        since_s = seen.time_s[:stop] - start_s
        ohm = np.interp(since_s, known_s, known_ohm, left=early_ohm, right=late_ohm)
        if cold_ohm is not None:
            ohm[:first] = np.interp(since_s[:first], (0, known_s[0]), (cold_ohm, early_ohm))
            if objection := _disagreement(known_s, known_ohm, cold_ohm, seen.cable_ohm):
                if known_ohm.size >= 2 * WINDOW or length < track.size:
                    raise UnmeasurableError(objection)
                # Too few samples to doubt the probes by, or to take a power from.
                ohm[:] = np.nan
    broken_s = float(broken.sum() * seen.interval_s)
    notes = (
        (f"bridged {bridged.sum()} of {length} samples", bridged.any()),
        (f"the contact was open for {format_quantity(broken_s, 's', 2)}", broken.any()),
    )
    return Conduction(
        stop, current_A, ohm - seen.cable_ohm, sound, broken_s, tuple(n for n, holds in notes if holds)
    )


def _most_bridged(length: int) -> float:
    return max(_ALWAYS_BRIDGED, _MOST_BRIDGED_SHARE * length)


class _Track:
    """The resistance of bridge and cable, sample by sample. Its changes are taken as logarithms."""

    def __init__(self, seen: Probed, watched: slice, start_s: float, window: int) -> None:
        current, voltage = seen.current, seen.voltage
        self._current_A, self._voltage_V = current.values[watched], voltage.values[watched]
        self.size, self._window = self._current_A.size, window
        self.elapsed_s = (seen.time_s[watched] - start_s).clip(seen.interval_s / 100)
        self._voltage_lost = voltage.lost[watched]
        self.lost = current.lost[watched] | voltage.lost[watched]
        # The floors keep an open circuit and a dead short finite.
        amps, volts = self._current_A.clip(current.noise + 1e-6), self._voltage_V.clip(voltage.noise + 1e-6)
        self.ohm = volts / amps
        steady_A, steady_V = running_median(amps, window), running_median(volts, window)
        self._course = running_median(np.log(self.ohm), window)
        self._noise = np.hypot(current.noise / steady_A, voltage.noise / steady_V)
        self.spoiled = (
            self.lost
            | (np.abs(np.log(self.ohm) - self._course) > 0.04 + 5 * self._noise)
            | (np.abs(amps - steady_A) > 0.1 * steady_A + 5 * current.noise)
        )

    def find_end(self, cold_ohm: float | None, *, may_arc: bool) -> int:
        """The first sample after the bridge, or `size`. Disturbances on the way are marked as spoiled."""
        course, window = self._course, self._window
        earlier = (np.arange(self.size) - window).clip(0)
        # Two medians differ by up to this through noise alone.
        least = _LEAST_JUMP + 10 * self._noise[earlier] / np.sqrt(window)
        # Warming raises a resistance no faster than in proportion to the time.
        warming = np.log(self.elapsed_s / self.elapsed_s[earlier])
        change = course - course[earlier]
        settled = 0
        for index in np.flatnonzero((change < -least) | (change > least + warming)):
            if (before := int(earlier[index])) < settled:
                continue
            left = before + int(
                np.argmax(np.abs(course[before:] - course[before]) > min(abs(change[index]) / 2, 0.5))
            )
            away = max(int(index), left)
            back = self._back_at(course[before], least[index], away)
            if back is not None and not (may_arc and self._is_arc(course[before], least[index], left, back)):
                settled = back
            elif left <= 2 * window and self._starts_disturbed(int(index), cold_ohm):
                left, settled = 0, away
            else:
                return left
            self.spoiled[left:settled] = True
        return self.size

    def _back_at(self, usual: float, within: float, away: int) -> int | None:
        """It has come back if it stays for a window, or for what is left of the stimulus."""
        near = np.abs(self._course[away:] - usual) <= within
        # At the very end the median has too little to go by.
        near[-1] |= abs(np.log(self.ohm[-1]) - usual) <= within and not self.lost[-1]
        back = first_run(np.append(near, np.full(self._window - 1, near[-1])), self._window)
        return None if back is None else away + back

    def _is_arc(self, usual: float, within: float, left: int, back: int) -> bool:
        """An arc may wander past the bridge's resistance, but neither matches it well nor stays."""
        is_open = np.median(self._current_A[left : back + 1]) < np.median(self._current_A[: left + 1]) / 10
        if (gone := back - left) <= _ALWAYS_BRIDGED or is_open:
            return False
        off = np.abs(self._course[back : back + 2 * gone] - usual)
        return bool(np.quantile(off, 0.8) > (within if off.size == 2 * gone else within / 4))

    def _starts_disturbed(self, after: int, cold_ohm: float | None) -> bool:
        """Whether the bridge is what follows an early change, and not what came before it."""
        if cold_ohm:
            then = np.median(self._course[after : after + self._window]) - np.log(cold_ohm)
            # Between a dwell's samples it may have warmed, but it was nearer the meter's reading at first.
            at_first = abs(self._course[0] - np.log(cold_ohm))
            return bool(-METER_AGREEMENT < then < max(METER_AGREEMENT, at_first))
        flows_on = np.median(self._current_A[after:]) > self._current_A.max() / 4
        if flows_on and (self.lost[:after].any() or after < MIN_SAMPLES):
            return True
        if flows_on:
            raise UnmeasurableError("with no reading of the bridge, its end cannot be told from pick-up")
        return False

    def is_open(self, length: int) -> Mask:
        """Where no current flows and the voltage shows that too, as it does not with pick-up on one probe."""
        amps, volts, sound = self._current_A[:length], self._voltage_V[:length], ~self.spoiled[:length]
        if not sound.any():
            return np.zeros(length, dtype=bool)
        usual_A, usual_V = (
            np.interp(np.arange(length), np.flatnonzero(sound), x[sound]) for x in (amps, volts)
        )
        voltage_moved = self._voltage_lost[:length] | (np.abs(volts - usual_V) > 0.25 * usual_V)
        return np.asarray((np.abs(amps) < 0.1 * usual_A) & voltage_moved)


def _disagreement(elapsed_s: Samples, ohm: Samples, cold_ohm: float, cable_ohm: float) -> str | None:
    """A bridge starts at the meter's reading, and reads higher only by warming."""
    early_ohm, usual_ohm = np.median(ohm[:WINDOW]), np.median(ohm)
    too_low = usual_ohm < (1 - METER_AGREEMENT) * cold_ohm
    too_high = False
    if ohm.size >= 2 * WINDOW and elapsed_s[0] < _SEEN_COLD_WITHIN_S and elapsed_s[-1] > 3 * elapsed_s[0]:
        later_ohm = np.median(ohm[elapsed_s > 2.5 * elapsed_s[0]][:WINDOW])
        too_high = bool(early_ohm > (1 + METER_AGREEMENT) * cold_ohm + 4 * max(later_ohm - early_ohm, 0))
    if too_low or too_high:
        by_scope, by_meter = (
            format_quantity(float(loop_ohm) - cable_ohm, "ohm", 3)
            for loop_ohm in (usual_ohm if too_low else early_ohm, cold_ohm)
        )
        return f"the scope's probes show {by_scope}, where the meter read {by_meter}"
    return None

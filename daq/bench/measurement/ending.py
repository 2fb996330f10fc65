"""How well the traces place a bridge's end, on which its width, its energy and its time all rest."""

import numpy as np

from daq.bench.measurement.channel import MIN_SAMPLES, WINDOW
from daq.bench.measurement.conduction import METER_AGREEMENT, Conduction, Probed, Signs, before_output

# An end that may be out by more than this share of the conduction gives no figure.
MOST_DOUBT = 0.03
_ALIKE = 0.05
# A step of the resistance under this share may be the scope's own, from one code to the next.
_FAINTEST_STEP = 0.01
# Warming's course is taken from two stretches, each this many times as long as the one that is held to it.
_BASELINE = 4
# Samples, enough to outlast a burst of pick-up.
_LOOK_AHEAD = 100


def hidden_samples(seen: Probed, got: Conduction, level_A: float) -> int:
    """By how many samples pick-up may have moved the end, either way."""
    sound = np.flatnonzero(got.sound)
    if not sound.size:
        return 0
    near = slice(int(sound[-1]) + 1, got.end + 3 * WINDOW)
    amps, volts, end = seen.current.values[near], seen.voltage.values[near], got.end - near.start
    flows = abs(amps / level_A - 1) < _ALIKE
    same_volts = abs(volts / np.median(seen.voltage.values[sound[-3:]]) - 1) < _ALIKE
    spiked = seen.current.lost[near] | (abs(amps - seen.steady_A[near]) > _ALIKE * level_A)
    # One probe that still shows the bridge is enough, if it shows something else once that has gone.
    shown = np.flatnonzero(same_volts | (flows & (not flows[-MIN_SAMPLES:].any())))
    late = end - 1 - int(shown[shown < end].max(initial=-1))
    # A spike just ahead of an output looks like its start, and the bridge then outlasts it.
    early = int(np.argmin((spiked | (flows & same_volts))[end : end + MIN_SAMPLES]))
    if seen.is_coarse:
        # Spikes close together pass for a lasting change, and no arc outlasts the bridge by a sample.
        early = max(early, int(shown.max(initial=-1)) + 1 - end)
    return max(early, late if late < WINDOW else 0)


def bridge_goes_on(seen: Probed, got: Conduction, stop: int, signs: Signs) -> bool:
    """Whether what conducts after the supposed end, and ahead of any output, reads as the meter's bridge."""
    stop = before_output(seen, stop, signs)
    if signs.cold_ohm is None or stop - got.end < 2 * WINDOW:
        return False
    after = slice(got.end, min(stop, got.end + _LOOK_AHEAD))
    amps, volts = seen.current.values[after], seen.voltage.values[after]
    agrees = abs(volts - amps * (signs.cold_ohm + seen.cable_ohm)) < METER_AGREEMENT * volts
    # An arc may wander through the bridge's resistance, but does not stay there.
    return bool(agrees.mean() > 2 / 3)


def faint_step(got: Conduction) -> int | None:
    """Where the resistance first steps off its course, by too little to be told from a contact's shift.

    With no output to go by, that may be where the bridge ended and an arc of much its resistance began.
    """
    sound = np.flatnonzero(got.sound & (got.ohm > 0))
    length = max(round(0.8 * MOST_DOUBT * sound.size), MIN_SAMPLES)
    base = _BASELINE * length
    at = np.arange(2 * base, sound.size - length + 1)
    if not at.size:
        return None
    log_ohm = np.log(got.ohm[sound])
    sums = np.append(0, np.cumsum(log_ohm))
    earlier, before = ((sums[end] - sums[end - base]) / base for end in (at - base, at))
    reach = (base + length) / (2 * base)
    warming = reach * (before - earlier)
    step = (sums[at + length] - sums[at]) / length - before - warming
    noise = np.diff(log_ohm).std() / np.sqrt(2)
    error = noise * np.sqrt(1 / length + ((1 + reach) ** 2 + reach**2) / base)
    # Warming slows as a bridge nears its steady temperature, and may as well have stopped.
    is_settling = (step < 0) & (step + warming > -5 * error)
    found = np.flatnonzero((abs(step) > max(_FAINTEST_STEP, 5 * error) + abs(warming) / 10) & ~is_settling)
    return int(sound[at[found[0]]]) if found.size else None

"""Decides what a stimulus did, from two signs where the bench has two."""

from daq.record.events import Bridge, Outcome

_OPEN_RATIO = 10
_SHORT_RATIO = 0.25


def bridge_state(before_ohm: float, after_ohm: float, max_change: float) -> Bridge:
    ratio = after_ohm / before_ohm
    if abs(ratio - 1) <= max_change:
        return "intact"
    if ratio >= _OPEN_RATIO:
        return "open"
    return "short" if ratio <= _SHORT_RATIO else "changed"


def verdict(output_seen: bool | None, bridge: Bridge) -> tuple[Outcome, str | None]:
    """The outcome, and the reason if it is not a plain one. `output_seen` is None with no sensor."""
    match output_seen, bridge:
        case (False | None, "intact"):
            return Outcome.NO_FIRE, None
        case (True | None, "short"):
            return Outcome.FIRE, "reads as a short after firing"
        case (True | None, "open") | (True, "changed"):
            return Outcome.FIRE, None
        case (False, "open"):
            return Outcome.DUD, "the bridge opened with no output, so treat the device as live"
        case (True, "intact"):
            return Outcome.UNKNOWN, "the sensor saw an output, but the bridge is unchanged"
        case (None, _):
            return (
                Outcome.UNKNOWN,
                "the bridge has changed but still conducts, and there is no sensor: inspect it",
            )
        case _:
            return Outcome.UNKNOWN, f"no output was seen, but the bridge reads as {bridge}"

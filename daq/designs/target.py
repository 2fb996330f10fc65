"""The tail of the curve that a test is after."""

from daq.errors import InputError

# The side of the curve that each target is on: −1 is the no-fire tail.
SIDES = {"no-fire": (-1,), "all-fire": (1,), "both": (-1, 1)}


def check_target(target: str) -> None:
    if not isinstance(target, str) or target not in SIDES:
        raise InputError(f'target is "{target}". Choose one of: {", ".join(SIDES)}')

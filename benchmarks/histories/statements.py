"""What an honest, literal operator takes a statement to say of the fixture."""

import re

_CHAMBER = re.compile(r"device (\d+) of L, (unexposed|exposed before), is in the chamber")
_PLACE = re.compile(r"(from|after) (?:device \d+ at )?position (\d+)")


def fixture_for(statement, world, record):
    """What must be loaded for it to be true, with as little changed as can be. None is a fresh device.

    The operator checks for exposed devices where the bench asks for a new load, or says that it knows
    nothing. Elsewhere the bench claims to know, and is believed.
    """
    if statement.startswith("the dummy load, and no device, is in the chamber"):
        return {}
    if chamber := _CHAMBER.match(statement):
        if chamber[2] == "exposed before":
            return {1: device_of(world, record, int(chamber[1]))}
        return {1: _if_unexposed(world.fixture.get(1))}
    is_same = statement.startswith("the fixture holds the same devices of L as before")
    if not is_same and "unexposed devices of L are in the fixture" not in statement:
        raise ValueError(f"The operator does not understand: {statement}")
    fixture = dict(record.tray if is_same else world.fixture)
    if "new load" in statement or "knows nothing" in statement:
        word, position = _PLACE.search(statement).groups()
        for each in range(int(position) + (word == "after"), len(fixture) + 1):
            fixture[each] = _if_unexposed(fixture[each])
    return fixture


def device_of(world, record, number):
    """The one that got that device's stimuli, if any flowed."""
    exposed = [each for each in world.stimuli if each.order in record.orders and each.order.device == number]
    return exposed[-1].device if exposed else None


def _if_unexposed(device):
    """One that was rejected is taken out too."""
    is_kept = device and not device.stimuli and not (device.kind.is_open and device.was_connected)
    return device if is_kept else None

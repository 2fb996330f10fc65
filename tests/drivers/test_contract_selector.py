"""What the bench relies on in any selector. No device's position is ever closed."""

import math

import pytest

from drivers.errors import SettingError

ROLE = "selector"


async def test_it_reports_what_it_closed_and_the_contacts_follow(rig):
    wiring = rig.config.selector
    assert await rig.selector.closed_channels() == frozenset()
    assert await rig.read_ohm("short") < rig.config.limits.max_cable_resistance_ohm
    assert await rig.selector.closed_channels() == {wiring.short, wiring.to_meter}
    await rig.selector.switch(wiring.short, closed=False)
    assert await rig.selector.closed_channels() == {wiring.to_meter}
    assert await rig.meter.read_ohm() == math.inf


async def test_make_safe_opens_relays_that_another_process_closed(rig):
    await rig.close_relays("dummy_load", "to_meter")
    restarted = type(rig)(rig.file).selector
    await rig.selector.close()
    try:
        await restarted.make_safe()
        assert await restarted.closed_channels() == frozenset()
    finally:
        await restarted.close()
    assert await rig.meter.read_ohm() == math.inf


async def test_a_channel_that_it_lacks_is_refused(rig):
    with pytest.raises(SettingError):
        await rig.selector.initialise(frozenset({99_999}))


async def test_make_safe_cuts_a_stimulus(rig):
    await rig.assert_cuts_the_current(rig.selector)

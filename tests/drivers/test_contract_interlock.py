"""What the bench relies on in any interlock. The door stays closed, so opening it is checked by hand."""

import asyncio

import pytest

from drivers.errors import InstrumentError
from tests.drivers.contract import READY

ROLE = "interlock"


async def test_the_heartbeat_does_not_disturb_the_inputs(rig):
    for _ in range(4):
        _, state = await asyncio.gather(rig.interlock.beat(), rig.interlock.read())
        assert state == READY


async def test_a_closed_link_is_never_a_closed_door_and_can_be_opened_again(rig):
    await rig.interlock.close()
    with pytest.raises(InstrumentError):
        await rig.interlock.read()
    await rig.interlock.connect()
    assert await rig.interlock.read() == READY

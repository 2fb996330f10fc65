"""What the bench relies on in any meter."""

import math

import pytest

from drivers.errors import SettingError

ROLE = "meter"


async def test_it_reads_the_dummy_load_again_and_again_on_its_fixed_range(rig):
    assert await rig.read_ohm("dummy_load") == pytest.approx(rig.loop_ohm, abs=0.02)
    await rig.meter.verify()
    assert rig.meter.test_currents_A[rig.range_ohm] <= 0.05


async def test_an_open_circuit_is_infinity(rig):
    if not rig.selector:
        pytest.skip("a single chamber always has a load on the meter")
    assert await rig.read_ohm() == math.inf


async def test_a_range_that_it_lacks_is_refused_and_not_rounded(rig):
    with pytest.raises(SettingError, match="Choose from"):
        await rig.meter.initialise(3.0, 1.0)


async def test_connecting_again_changes_no_setting(rig):
    await rig.meter.close()
    assert await rig.meter.connect() == await rig.meter.connect()
    await rig.meter.verify()

"""What the bench relies on in any amplifier."""

import pytest

from drivers.errors import SettingError

ROLE = "amplifier"


@pytest.mark.parametrize("share", [0.3, 1.0])
async def test_it_has_the_gain_of_the_bench_file(rig, share):
    record = await rig.shoot(rig.waveform(share=share))
    level_A = record.mean_A(0.2 * rig.width_s, 0.9 * rig.width_s)
    assert level_A == pytest.approx(share * rig.current_A, rel=rig.tolerance)


@pytest.mark.needs_output_switch
async def test_with_its_output_off_verify_fails_and_a_trigger_drives_nothing(rig):
    await rig.get_ready(rig.waveform(), rig.capture(rig.width_s))
    await rig.amplifier.make_safe()
    with pytest.raises(SettingError):
        await rig.amplifier.verify()
    await rig.generator.trigger()
    await rig.wait(0.1 + rig.width_s)
    assert await rig.scope.awaits_trigger()


@pytest.mark.needs_output_switch
async def test_make_safe_cuts_a_stimulus(rig):
    await rig.assert_cuts_the_current(rig.amplifier)

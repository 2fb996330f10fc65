"""What the bench relies on in any oscilloscope."""

import pytest

from drivers.errors import InstrumentError, SettingError
from tests.drivers.contract import until

ROLE = "scope"


async def test_the_record_spans_what_was_asked_with_the_trigger_at_zero(rig):
    record, width_s = await rig.shoot(rig.waveform()), rig.width_s
    assert record.time_s[0] == pytest.approx(-0.75 * width_s, rel=0.1)
    assert record.time_s[-1] == pytest.approx(3 * width_s, rel=0.1)
    assert abs(record.time_s[(record.current_A > 0.15 * rig.current_A).argmax()]) < 0.02 * width_s
    plateau = (record.time_s > 0.2 * width_s) & (record.time_s < 0.9 * width_s)
    seen_ohm = record.voltage_V[plateau].mean() / record.current_A[plateau].mean()
    assert seen_ohm == pytest.approx(rig.loop_ohm, rel=rig.tolerance)


async def test_an_old_record_never_passes_for_a_new_one(rig):
    await rig.shoot(rig.waveform())
    await rig.get_ready(rig.waveform(), rig.capture(rig.width_s))
    assert not await rig.scope.has_captured()
    with pytest.raises(InstrumentError):
        await rig.scope.fetch(rig.config.scope.current.channel)


async def test_it_is_not_armed_once_it_has_triggered(rig):
    await rig.shoot(rig.waveform())
    with pytest.raises(InstrumentError):
        await rig.scope.awaits_trigger()


@pytest.mark.parametrize(("top_share", "clips"), [(0.5, True), (1.5, False)])
async def test_samples_off_the_screen_are_flagged(rig, top_share, clips):
    await rig.get_ready(rig.waveform(), rig.capture(2 * rig.width_s, top_A=top_share * rig.current_A))
    await rig.generator.trigger()
    await until(rig.scope.has_captured)
    trace = await rig.scope.fetch(rig.config.scope.current.channel)
    assert trace.clipped.mean() == pytest.approx(0.4 if clips else 0, abs=0.03)


async def test_a_record_longer_than_it_can_take_is_refused(rig):
    with pytest.raises(SettingError):
        await rig.scope.start(rig.capture(rig.scope.longest_record_s))

"""What the bench relies on in any generator."""

import math
from dataclasses import replace

import pytest

from drivers.errors import InstrumentError, SettingError

ROLE = "generator"


async def test_a_trigger_gives_one_pulse_of_the_level_and_width_asked_from_rest_at_zero(rig):
    record = await rig.shoot(rig.waveform())
    width_s = rig.width_s
    assert record.mean_A(0.2 * width_s, 0.9 * width_s) == pytest.approx(rig.current_A, rel=rig.tolerance)
    assert record.time_above_s(rig.current_A / 2) == pytest.approx(width_s, rel=rig.tolerance)
    assert abs(record.mean_A(-math.inf, -0.2 * width_s)) < 0.02 * rig.current_A
    assert abs(record.mean_A(1.2 * width_s, math.inf)) < 0.02 * rig.current_A


async def test_a_ramp_is_one_triangle_that_starts_and_rests_at_zero(rig):
    rise_s = min(10 * rig.width_s, rig.config.limits.max_width_s)
    if not rig.can_give(ramp := rig.waveform("ramp", width_s=rise_s)):
        with pytest.raises(SettingError):
            await rig.generator.configure(ramp)
        return
    record = await rig.shoot(ramp)
    for share in (0.25, 0.75):
        above_s = record.time_above_s(share * rig.current_A)
        assert above_s == pytest.approx(2 * (1 - share) * rise_s, abs=2 * rig.tolerance * rise_s)
    assert abs(record.mean_A(-math.inf, -0.3 * rise_s)) < 0.02 * rig.current_A
    assert abs(record.mean_A(2.1 * rise_s, math.inf)) < 0.02 * rig.current_A


async def test_nothing_comes_out_without_a_trigger(rig):
    await rig.get_ready(rig.waveform(), rig.capture(rig.width_s))
    await rig.wait(0.1)
    assert await rig.scope.awaits_trigger()


async def test_any_waveform_can_follow_any_other(rig):
    """The amplifier is off or its route open, and nothing is triggered."""
    shapes = [
        rig.waveform(shape, width_s=width_s) for shape in ("pulse", "ramp") for width_s in (20e-6, 0.05, 600)
    ]
    shapes = list(filter(rig.can_give, shapes))
    for before in shapes:
        for after in shapes:
            await rig.generator.configure(before)
            await rig.generator.configure(replace(after, peak_V=after.peak_V / 2))
    await rig.generator.configure(shapes[0])
    await rig.generator.verify(shapes[0])


async def test_verify_tells_another_waveform_and_an_output_that_is_off(rig):
    waveform = rig.waveform(share=0.5)
    await rig.generator.configure(waveform)
    for change in (
        {"peak_V": waveform.peak_V * 1.01},
        {"width_s": waveform.width_s * 1.01},
        {"shape": "ramp"},
    ):
        with pytest.raises(SettingError):
            await rig.generator.verify(replace(waveform, **change))
    await rig.generator.make_safe()
    with pytest.raises(SettingError):
        await rig.generator.verify(waveform)
    with pytest.raises(InstrumentError):
        await rig.generator.trigger()


async def test_a_waveform_out_of_range_is_refused(rig):
    too_high_V = rig.config.generator.max_output_V * 1.01
    for change in ({"peak_V": too_high_V}, {"peak_V": 0}, {"peak_V": math.nan}, {"width_s": math.inf}):
        with pytest.raises(SettingError):
            await rig.generator.configure(replace(rig.waveform(), **change))


async def test_make_safe_cuts_a_stimulus(rig):
    await rig.assert_cuts_the_current(rig.generator)


async def test_a_stimulus_that_was_cut_does_not_come_back_with_the_output(rig):
    waveform = rig.long_pulse()
    await rig.get_ready(waveform, rig.capture(rig.width_s))
    await rig.generator.trigger()
    await rig.generator.make_safe()
    await rig.get_ready(waveform, rig.capture(rig.width_s))
    assert await rig.scope.awaits_trigger()

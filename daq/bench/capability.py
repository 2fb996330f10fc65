"""What the instruments could not deliver or record, found out without touching them."""

from daq.bench.acquisition import capture_for, least_recorded_A
from daq.bench.bench import Bench
from daq.bench.limits import command_V
from daq.config.plan import DeviceRating
from daq.config.units import format_quantity
from daq.record.events import Stimulus
from drivers.errors import SettingError
from drivers.roles import Waveform, as_recorded, objection_to


def why_not_delivered(bench: Bench, stimulus: Stimulus, loop_ohm: float) -> str | None:
    config = bench.config
    level_V = command_V(config, stimulus.current_A, loop_ohm)
    # The gain that the check finds may raise the level, by the tolerance at most.
    for peak_V in (level_V, min(level_V * (1 + config.limits.tolerance), config.max_command_V)):
        waveform = Waveform(stimulus.shape, peak_V, stimulus.width_s)
        if objection := objection_to(bench.instruments.generator, waveform):
            return f"the generator cannot deliver that: {objection}. Ask for what it can give"
    return None


def why_not_recorded(
    bench: Bench, stimulus: Stimulus, loop_ohm: float, device: DeviceRating | None
) -> str | None:
    scope, capture = bench.instruments.scope, capture_for(bench.config, stimulus, loop_ohm, device)
    if capture.before_s + capture.after_s > scope.longest_record_s:
        return f"the scope records {scope.longest_record_s:g} s at most, with margins. Shorten it"
    try:
        as_recorded(scope, capture)
    except SettingError as error:
        least = format_quantity(1.01 * least_recorded_A(bench.config), "A", 3)
        is_weak = stimulus.current_A < least_recorded_A(bench.config)
        return f"{error}, or ask for {least} or more" if is_weak else str(error)
    return None

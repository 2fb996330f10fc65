"""The bench file: the instruments, how they are wired, and what the site allows."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.config.loading import parse_toml, validate
from daq.config.model import Amperes, Delay, Fraction, Ohms, Seconds, Section, Volts, in_unit
from daq.config.monitoring import MqttConfig, WebConfig
from daq.config.simulation import SimulationConfig
from daq.config.text import read_text
from daq.config.units import parse_quantity, split_quantity
from daq.errors import InputError

ROLES = ("generator", "amplifier", "meter", "scope", "selector", "interlock")


class Gain(NamedTuple):
    per_volt: float
    mode: Literal["current", "voltage"]


def _gain(written: object) -> Gain:
    value, unit = split_quantity(str(written))
    if unit not in ("A/V", "V/V") or value <= 0:
        raise InputError('write a positive gain, as "2 A/V" in current mode or "5 V/V" in voltage mode')
    return Gain(value, "current" if unit == "A/V" else "voltage")


def _load_setting(written: object) -> float | None:
    if str(written).lower() == "high-z":
        return None
    try:
        return parse_quantity(written, "ohm")
    except InputError:
        raise InputError(f'is {written!r}. Write "high-Z", or a resistance such as "50 ohm"') from None


def _date(written: object) -> date:
    try:
        return date.fromisoformat(str(written))
    except ValueError:
        raise InputError(f"{written} is not a date as year-month-day. Write it as 2027-06-30") from None


def _misfire_wait(wait_s: float) -> float:
    if wait_s < 0.1:
        raise InputError('is no wait at all. Give the time of your site\'s rule, such as "5 min"')
    return wait_s


def _lease(lease_s: float) -> float:
    if not 0.1 <= lease_s <= 5:
        raise InputError('is how long the interlock may go unread while armed. Use "0.1 s" to "5 s"')
    return lease_s


def _tolerance(share: float) -> float:
    if share > 0.2:
        raise InputError('is too wide to show a fault. Use "20 %" at most')
    return share


def _channel_list(written: object) -> list[int]:
    channels: list[int] = []
    for part in str(written).split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?", part)
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f'"{written}" is not a list of channels. Write it as "101:120, 201:220"')
        channels += range(int(match[1]), int(match[2] or match[1]) + 1)
    return channels


def _topic_safe(name: str) -> str:
    """An ü has two spellings in Unicode, and a broker would take them for two benches."""
    name = unicodedata.normalize("NFC", name).strip()
    if not (name.isprintable() and re.fullmatch(r"[^\W_][^/+#]{0,63}", name)):
        raise InputError(
            "it goes into MQTT topics, so begin with a letter or a digit, and use up to 64 characters, "
            "none of them /, + or #"
        )
    return name


ScopeChannel = Annotated[int, Field(ge=1, le=8, strict=True)]
RelayChannel = Annotated[int, Field(ge=0, strict=True)]


class SerialConfig(Section):
    baud_rate: Annotated[int, Field(gt=0)] | None = None
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xon_xoff", "dtr_dsr", "rts_cts"] | None = None


class InstrumentConfig(Section):
    driver: str
    address: str = ""
    timeout_s: Annotated[Seconds, Field(le=60)] = 2.0
    calibration_due: Annotated[date, BeforeValidator(_date)] | None = None
    serial: SerialConfig = SerialConfig()


class GeneratorConfig(InstrumentConfig):
    load_ohm: Annotated[Annotated[float, Field(gt=0)] | None, BeforeValidator(_load_setting)] = None
    max_output_V: Volts = 10.0
    # Only for a source of current, which needs no amplifier.
    max_voltage_V: Volts | None = None


class AmplifierConfig(InstrumentConfig):
    gain: Annotated[Gain, BeforeValidator(_gain)]
    max_current_A: Amperes
    max_voltage_V: Volts
    series_resistance_ohm: Annotated[float, Field(ge=0), in_unit("ohm")] = 0.0


class MeterConfig(InstrumentConfig):
    line_cycles: Annotated[float, Field(gt=0, le=100)] = 1.0


class CurrentProbe(Section):
    channel: ScopeChannel
    scale_V_per_A: Annotated[float, Field(gt=0), in_unit("V/A")]


class VoltageProbe(Section):
    channel: ScopeChannel
    scale_V_per_V: Annotated[float, Field(gt=0), in_unit("V/V")]


# The pick-up of an edge dies away long before this.
SHORTEST_OUTPUT_S = 100e-6


class OutputSensor(Section):
    channel: ScopeChannel
    threshold_V: Volts
    min_duration_s: Annotated[Seconds, Field(le=1)] = SHORTEST_OUTPUT_S


class ScopeConfig(InstrumentConfig):
    current: CurrentProbe
    voltage: VoltageProbe
    sensor: OutputSensor | None = None

    @model_validator(mode="after")
    def _channels_differ(self) -> Self:
        channels = [probe.channel for probe in (self.current, self.voltage, self.sensor) if probe]
        if len(set(channels)) < len(channels):
            raise InputError("two signals share a channel. Give current, voltage and sensor one each")
        return self


class SelectorConfig(InstrumentConfig):
    positions: Annotated[tuple[int, ...], BeforeValidator(_channel_list)]
    dummy_load: RelayChannel
    short: RelayChannel
    to_meter: RelayChannel
    to_amplifier: RelayChannel

    @property
    def channels(self) -> tuple[int, ...]:
        return (*self.positions, self.dummy_load, self.short, self.to_meter, self.to_amplifier)

    @model_validator(mode="after")
    def _channels_differ(self) -> Self:
        if twice := sorted({channel for channel in self.channels if self.channels.count(channel) > 1}):
            raise InputError(f"channel {twice[0]} is named twice. Give each relay a channel of its own")
        return self


class BenchLimits(Section):
    min_current_A: Amperes = 0.01
    max_current_A: Amperes
    resolution_A: Amperes = 0.001
    min_width_s: Seconds
    max_width_s: Seconds
    max_rise_time_s: Seconds
    max_overshoot: Annotated[Fraction, Field(le=0.5)] = 0.1
    max_cable_resistance_ohm: Ohms = 1.0
    tolerance: Annotated[Fraction, AfterValidator(_tolerance)] = 0.03
    # Of a measured current. A specified level is aimed beyond by this much.
    uncertainty: Annotated[Fraction, Field(le=0.1)] = 0.01


class DummyLoad(Section):
    resistance_ohm: Ohms = 1.0
    current_A: Amperes = 1.0
    width_s: Seconds = 1e-3


class BenchConfig(Section):
    name: Annotated[str, AfterValidator(_topic_safe)]
    misfire_wait_s: Annotated[Seconds, AfterValidator(_misfire_wait)]
    arming_lease_s: Annotated[Seconds, AfterValidator(_lease)] = 1.0
    vent_time_s: Delay = 0.0
    relay_settle_s: Delay = 0.01
    cable_resistance_ohm: Ohms | None = None
    clock_speed: Annotated[float, Field(ge=1, le=1000, strict=True)] = 1.0
    visa_library: str = "@py"
    limits: BenchLimits
    dummy_load: DummyLoad = DummyLoad()
    generator: GeneratorConfig
    amplifier: AmplifierConfig | None = None
    meter: MeterConfig
    scope: ScopeConfig
    selector: SelectorConfig | None = None
    interlock: InstrumentConfig
    mqtt: MqttConfig | None = None
    web: WebConfig | None = None
    simulation: SimulationConfig = SimulationConfig()

    @property
    def instruments(self) -> dict[str, InstrumentConfig]:
        return {role: instrument for role in ROLES if (instrument := getattr(self, role))}

    @property
    def output_stage(self) -> AmplifierConfig:
        """What drives the load. A source of current counts as having an amplifier of 1 A/V in it."""
        return self.amplifier or AmplifierConfig.model_construct(
            driver=self.generator.driver,
            gain=Gain(1.0, "current"),
            max_current_A=self.limits.max_current_A,
            max_voltage_V=self.generator.max_voltage_V or 0.0,
        )

    @property
    def max_command_V(self) -> float:
        return self.generator.max_output_V if self.amplifier else self.limits.max_current_A

    @property
    def positions(self) -> int:
        return len(self.selector.positions) if self.selector else 1

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._require_one_output_stage()
        if self.limits.max_current_A > self.output_stage.max_current_A:
            raise InputError("limits.max_current: is more than amplifier.max_current. Lower it")
        if self.limits.min_current_A >= self.limits.max_current_A:
            raise InputError(
                "limits.min_current: is not below limits.max_current. Check its unit: MA is mega"
            )
        if self.limits.min_width_s < 4 * self.limits.max_rise_time_s * (1 - 1e-9):
            raise InputError(
                "limits.min_width: so short a pulse has no flat top. Use four rise times or more"
            )
        if self.selector is None and self.cable_resistance_ohm is None:
            raise InputError(
                "cable_resistance: missing. With no selector the bench cannot short its own cable: "
                'measure it once, and add it, such as cable_resistance = "0.18 ohm"'
            )
        return self

    def _require_one_output_stage(self) -> None:
        generator = self.generator
        if self.amplifier and generator.max_voltage_V:
            raise InputError(
                "generator.max_voltage: is for a source that needs no amplifier. Remove it, or [amplifier]"
            )
        if not self.amplifier and not generator.max_voltage_V:
            raise InputError(
                "amplifier: missing. Add an [amplifier] table, or generator.max_voltage if it needs none"
            )
        if not self.amplifier and generator.model_fields_set & {"load_ohm", "max_output_V"}:
            raise InputError("generator: load and max_output are for an amplifier's input. Remove them")


@dataclass(frozen=True)
class BenchFile:
    path: Path
    text: str
    config: BenchConfig


def parse_bench(text: str, source: object) -> BenchConfig:
    table = parse_toml(text, source)
    if "procedure" in table:
        raise InputError(f"{source} is a plan, where the bench file should be. Check the order of the files.")
    return validate(BenchConfig, table, source)


def read_bench(path: Path) -> BenchFile:
    text = read_text(path)
    return BenchFile(path, text, parse_bench(text, path))


def load_bench(path: Path) -> BenchConfig:
    return read_bench(path).config

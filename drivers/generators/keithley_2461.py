"""Keithley 2461 SourceMeter, in place of both generator and amplifier. Its interlock stops no current."""

import asyncio
import math
import re
import time

from drivers.errors import SettingError
from drivers.replies import Expect, flag, number, parse_flag, parse_number, parse_word, word
from drivers.roles import Connection, Identity, Waveform
from drivers.scpi import POLL_INTERVAL_S, ScpiInstrument, require_scpi

LEAST_A, MOST_A, MOST_V = 1e-3, 10.0, 105.0
RANGES_A = (1e-3, 1e-2, 0.1, 1.0, 4.0, 5.0, 7.0, 10.0)
SHORTEST_S, LONGEST_S = 150e-6, 10_000.0
# The most current and voltage limit that it can hold together. Beyond them it gives only short pulses.
DC_CORNERS = ((7.35, 7.35), (5.25, 10.5), (4.2, 21.0), (1.05, 105.0))
LONGEST_BEYOND_DC_S = 1e-3
# At zero amperes an open output drifts up to this, and a device is then connected to it.
IDLE_LIMIT_V = 1.0
# The longest that its trigger model is taken to need from INIT to the pulse.
START_S = 0.1
# And from ABORt until it takes commands again.
ABORTING_S = 1.0
# An abort stops the timer before the current, so a pulse with less than this left ends sooner by itself.
LAST_MOMENTS_S = 0.02
SOURCE_LIST = '"CurrPulseTrainList"'


class Keithley2461(ScpiInstrument):
    """A `CurrentSource`: each volt of a waveform is an ampere."""

    MODEL = r"^MODEL 2461$"
    NAME = "Keithley 2461 SourceMeter"

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._max_current_A = self._max_voltage_V = 0.0
        self._safe_requests_when_configured = -1
        self._width_s = 0.0
        # The earliest end of a pulse that may be under way.
        self._pulse_ends_at = -math.inf

    async def connect(self) -> Identity:
        identity = await super().connect()
        require_scpi(self.label, await self.transport.ask("*LANG?", parse_word))
        return identity

    def limit_output(self, max_current_A: float, max_voltage_V: float) -> None:
        if not (max_current_A <= MOST_A and max_voltage_V <= MOST_V):
            raise SettingError(f"the {self.NAME} gives {MOST_A:g} A and {MOST_V:g} V at most")
        self._max_current_A, self._max_voltage_V = max_current_A, max_voltage_V

    def least_peak_V(self, load_ohm: float | None) -> float:
        return LEAST_A

    def objection(self, waveform: Waveform) -> str | None:
        current_A, width_s = waveform.peak_V, waveform.width_s
        if waveform.shape != "pulse":
            return f"it gives only pulses, and no {waveform.shape}"
        if not LEAST_A <= current_A <= self._max_current_A * (1 + 1e-9):
            return (
                f"{current_A:g} A is outside the {LEAST_A:g} A to {self._max_current_A:g} A that it may give"
            )
        if not SHORTEST_S <= width_s <= LONGEST_S:
            return (
                f"it times pulses from {SHORTEST_S * 1e6:g} µs to {LONGEST_S:g} s, and not of {width_s:g} s"
            )
        steady_A = max(amperes for amperes, volts in DC_CORNERS if self._max_voltage_V <= volts)
        if current_A > steady_A and width_s > LONGEST_BEYOND_DC_S:
            return (
                f"with a voltage limit of {self._max_voltage_V:g} V it holds at most {steady_A:g} A for "
                f"longer than {LONGEST_BEYOND_DC_S * 1000:g} ms, and not {current_A:.3g} A for {width_s:g} s"
            )
        return None

    async def initialise(self, load_ohm: float | None, limit_V: float) -> None:
        await self.reset("ABOR", "OUTP OFF")
        # Otherwise "off" is a live source of 0 V. Each function keeps its own choice.
        off_states = ["OUTP:VOLT:SMOD HIMP", "OUTP:CURR:SMOD HIMP"]
        commands = [*off_states, "SOUR:FUNC CURR", *_idle_commands(LEAST_A)]
        await self.exchange(commands, [*_idle_settings(LEAST_A), flag("OUTP", False)])

    async def configure(self, waveform: Waveform) -> None:
        self._require_possible(waveform)
        safe_requests = self.transport.safe_requests
        await self.exchange(["ABOR", "OUTP OFF"], [flag("OUTP", False)])
        commands = [*_idle_commands(waveform.peak_V), self._pulse_command(waveform)]
        await self.exchange(commands, queries=[("*OPC?", parse_flag)])
        await self.poll_until(":TRIG:STAT?", _is_idle, "its trigger model is not ready")
        await self._read_back(waveform, output_on=False)
        # On at zero amperes, so that its relay closes before a device is connected, and not under the pulse.
        await self.energise("OUTP ON", [flag("OUTP", True)], safe_requests)
        self._safe_requests_when_configured, self._width_s = safe_requests, waveform.width_s

    async def verify(self, waveform: Waveform) -> None:
        self._require_possible(waveform)
        if not await self.transport.ask(":TRIG:STAT?", _is_idle):
            raise SettingError(f"{self.label}: its trigger model is running, or is gone")
        await self._read_back(waveform, output_on=True)

    async def trigger(self) -> None:
        """Every INIT fires, and switches the output on to do it, so one set-up allows only one."""
        safe_requests, self._safe_requests_when_configured = self._safe_requests_when_configured, -1
        self._pulse_ends_at = time.monotonic() + self._width_s
        await self.energise("INIT", [], safe_requests)
        # The bench times the stimulus from here. The model ends by switching the output off.
        started_by = time.monotonic() + START_S
        while await self.transport.ask(":OUTP?", parse_flag):
            if time.monotonic() > started_by:
                return
            await asyncio.sleep(POLL_INTERVAL_S)
        self._pulse_ends_at = -math.inf

    async def make_safe(self) -> None:
        left_s = self._pulse_ends_at - time.monotonic()
        if -START_S < left_s < LAST_MOMENTS_S:
            # An INIT that has yet to be sent never is.
            self.transport.safe_requests += 1
            await asyncio.sleep(left_s + START_S)
        # It may refuse to switch off while its model runs, and an abort alone may leave the current on.
        await self.cut(["ABOR", "OUTP OFF", 'TRIG:LOAD "Empty"'], [flag("OUTP", False)], ABORTING_S)
        self._pulse_ends_at = -math.inf

    def _require_possible(self, waveform: Waveform) -> None:
        if objection := self.objection(waveform):
            raise SettingError(f"{self.label}: {objection}")

    def _pulse_command(self, waveform: Waveform) -> str:
        parameters = {
            "bias": "0",
            "level": f"{waveform.peak_V:.6E}",
            "width": f"{waveform.width_s:.9E}",
            # A count of 0 would never end.
            "count": "1",
            "measure": "OFF",
            "buffer": '"defbuffer1"',
            "delay": "0",
            # Enough for its duty cycles: 5 % beyond the DC area, and 99.99 % inside it.
            "off time": f"{max(25 * LONGEST_BEYOND_DC_S, waveform.width_s / 5000):.3E}",
            "bias limit": f"{IDLE_LIMIT_V:g}",
            "pulse limit": f"{self._max_voltage_V:.6E}",
            # A bridge that opens reaches the limit, and an aborted model may leave the output on.
            "abort on limit": "OFF",
        }
        return f"SOUR:PULS:TR:CURR {','.join(parameters.values())}"

    async def _read_back(self, waveform: Waveform, output_on: bool) -> None:
        """The pulse command has no query, so read the model and the list that it built."""
        if wrong := _flaw_in_model(await self.transport.ask_listing(":TRIG:BLOC:LIST?"), waveform.width_s):
            raise SettingError(f"{self.label}: its trigger model {wrong}")
        frozen = {
            "level": 0.0,
            "vlimit.level": IDLE_LIMIT_V,
            "pulse.level": waveform.peak_V,
            "pulse.vlimit.level": self._max_voltage_V,
        }
        await self.exchange(
            expected=[
                number(f"SOUR:CONF:LIST:SIZE? {SOURCE_LIST}", 1),
                _listed(f"SOUR:CONF:LIST:QUER? {SOURCE_LIST},1", frozen),
                *_idle_settings(waveform.peak_V),
                flag("OUTP", output_on),
            ]
        )


def _range_A(current_A: float) -> float:
    return next(each for each in RANGES_A if current_A <= each * (1 + 1e-9))


def _idle_commands(current_A: float) -> list[str]:
    """A change of range can change the limit, so the limit comes last."""
    return ["SOUR:CURR 0", f"SOUR:CURR:RANG {_range_A(current_A):g}", f"SOUR:CURR:VLIM {IDLE_LIMIT_V:g}"]


def _idle_settings(current_A: float) -> list[Expect]:
    return [
        word("SOUR:FUNC", "CURR"),
        number("SOUR:CURR", 0),
        number("SOUR:CURR:RANG", _range_A(current_A)),
        number("SOUR:CURR:VLIM", IDLE_LIMIT_V),
        word("OUTP:CURR:SMOD", "HIMP"),
        word("OUTP:VOLT:SMOD", "HIMP"),
    ]


def _is_idle(reply: str) -> bool:
    """Such as IDLE;IDLE;9, so it cannot share a message with another query."""
    return parse_word(reply.partition(";")[0]) == "IDLE"


def _listed(query: str, wanted: dict[str, float]) -> Expect:
    def accepts(reply: str) -> bool:
        listed = dict(re.findall(r"smu\.source\.([\w.]+) *= *([^, ]+)", reply))
        return all(
            math.isclose(parse_number(listed.get(name, "")), value, rel_tol=1e-4)
            for name, value in wanted.items()
        )

    return Expect(query, ", ".join(f"{name} = {value:g}" for name, value in wanted.items()), accepts)


def _flaw_in_model(listing: list[str], width_s: float) -> str | None:
    """It must give one pulse of this width, and then switch off. An unknown layout counts as wrong."""
    blocks = "\n".join(" ".join(line.partition(")")[2].split()) for line in listing) + "\n"
    pulse = re.search(
        r"^PULSE_OUTPUT .*\bON\nDELAY_CONSTANT DELAY: ([\d.]+(?:[eE][+-]?\d+)?)\nPULSE_OUTPUT .*\bOFF\n",
        blocks,
        re.MULTILINE,
    )
    if not pulse or blocks.count("PULSE_OUTPUT") != 2:
        return f"is not one timed pulse: {' | '.join(listing) or 'it is empty'}"
    if not math.isclose(float(pulse[1]), width_s, rel_tol=1e-4, abs_tol=1e-6):
        return f"times a pulse of {float(pulse[1]):g} s, not {width_s:g} s"
    if repeats := re.search(r"^BRANCH_(?!COUNTER VALUE: 1\b).*", blocks, re.MULTILINE):
        return f"would repeat the pulse: {repeats[0]}"
    if not re.search(r"^SOURCE_OUTPUT .*\bOFF$", blocks[pulse.end() :], re.MULTILINE):
        return "would leave the output on"
    return None

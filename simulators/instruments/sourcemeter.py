"""Keithley 2461 as a source of current pulses. It is both the signal and the output stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from simulators.instruments import syntax
from simulators.instruments.scpi import Handler, ScpiInstrument
from simulators.instruments.syntax import ScpiError, Unit
from simulators.physics.drive import Amplification, Signal

RANGES_A = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 4.0, 5.0, 7.0, 10.0)
OVERRANGE = 1.05
CLIPPED_SHARE = 0.8
DC_AREA = ((7.35, 7.35), (5.25, 10.5), (4.2, 21.0), (1.05, 105.0))
RISE_S = 20e-6
RELAY_S = 15e-3
# From INIT to the first block's effect.
STARTING_S = 3e-3
ABORTING_S = 5e-3
STATE_REFRESH_S = 0.1
WITHOUT_INTERLOCK_V = 42.0
SOURCE_LIST = "CurrPulseTrainList"


@dataclass(frozen=True)
class Train:
    """What the pulse command froze. A count of 0 never ends."""

    bias_A: float
    level_A: float
    width_s: float
    count: int
    delay_s: float
    off_s: float
    bias_limit_V: float
    limit_V: float

    @property
    def period_s(self) -> float:
        return self.delay_s + self.width_s + self.off_s


class Keithley2461(ScpiInstrument):
    ROLE = "generator"
    ROUTE = "amplifier"
    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL 2461,{serial},1.7.12b"
    NO_ERROR = '0,"No error;0;0 0"'
    NUMBER_FORMAT = ".6E"

    def define(self) -> None:
        self._model: Train | None = None
        # The pulses of the last INIT, which rule the output until it is switched off.
        self._pulses: tuple[Signal, float] | None = None
        self._ends_s: float | None = None
        self._aborting_until_s = 0.0
        self._state, self._shown_state, self._shown_until_s = "EMPTY", "EMPTY", 0.0
        self.circuit.unread_settings = self.unread
        self.choice("*LANG", "language", "SCPI|TSP")
        self.choice("SOURce1:FUNCtion[:MODE]", "function", "VOLTage|CURRent")
        current = "SOURce1:CURRent"
        self.number(f"{current}[:LEVel][:IMMediate][:AMPLitude]", "level", 0.0, self._levels_A)
        self.number(f"{current}:RANGe", "range", 10.0, (0, 10.5), self._set_range)
        self.number(f"{current}:VLIMit[:LEVel]", "limit", 7.35, (2e-3, 105))
        self.flag("OUTPut1[:STATe]", "output", False)
        for function in ("CURRent", "VOLTage"):
            key = f"{syntax.short_form(function)} off state"
            self.choice(f"OUTPut1:{function}:SMODe", key, "NORMal|HIMPedance|ZERO|GUARd")
        self.flag("OUTPut1:INTerlock:STATe", "needs_interlock", False)
        self.command("OUTPut1:INTerlock:TRIPped?", lambda _: str(int(self.circuit.chamber.door_closed)))
        self.command("SOURce1:PULSe:TRain:CURRent", self._build)
        self.command("SOURce1:CONFiguration:LIST:SIZE?", partial(self._listed, is_size=True))
        self.command("SOURce1:CONFiguration:LIST:QUERy?", partial(self._listed, is_size=False))
        self.command("TRIGger:BLOCk:LIST?", self._blocks)
        self.command("TRIGger:LOAD", self._load)
        self.command("TRIGger:STATe?", self._report_state)
        self.command("INITiate[:IMMediate]", self._initiate)
        self.command("ABORt", self._abort)

    def reset(self) -> None:
        super().reset()
        self._model = self._pulses = self._ends_s = None
        self._state = "EMPTY"

    def busy_until_s(self) -> float:
        return self._ends_s or 0.0

    def answer(self, unit: Unit, handler: Handler) -> str | bytes | None:
        """While the model runs or aborts it takes no setting, not even to switch the output off."""
        is_busy = self._ends_s is not None or self.clock.now_s < self._aborting_until_s
        if is_busy and not unit.is_query and not unit.nodes[0].startswith(("ABOR", "*")):
            raise ScpiError(-221)
        return super().answer(unit, handler)

    def apply(self) -> None:
        circuit, settings = self.circuit, self.settings
        door_closed = circuit.chamber.door_closed
        settings["output"] &= door_closed or not settings["needs_interlock"]
        if not settings["output"]:
            self._pulses = circuit.signal = circuit.amplification = None
        else:
            idle = Signal(rest_V=settings["level"] if settings["function"] == "CURR" else 0.0)
            circuit.signal, limit_V = self._pulses or (idle, settings["limit"])
            # An open interlock only holds the voltage down.
            limit_V = limit_V if door_closed else min(limit_V, WITHOUT_INTERLOCK_V)
            circuit.amplification = Amplification("current", 1.0, 0.0, 10.5, limit_V, RISE_S)
        circuit.settle("generator")

    def _levels_A(self) -> tuple[float, float]:
        most_A = min(self.settings["range"] * OVERRANGE, DC_AREA[0][0])
        return -most_A, most_A

    def _set_range(self, expected_A: float) -> None:
        """The limit gives way, with no error."""
        self.settings["range"] = range_A = next(each for each in RANGES_A if expected_A <= each * OVERRANGE)
        most_V = max((volts for amperes, volts in DC_AREA if range_A <= amperes), default=DC_AREA[0][1])
        self.settings["limit"] = min(self.settings["limit"], most_V)

    def _build(self, parameters: Sequence[str]) -> None:
        if not 4 <= len(parameters) <= 11:
            raise ScpiError(-109 if len(parameters) < 4 else -108)
        limit = str(self.settings["limit"])
        given = [*parameters, *["ON", '"defbuffer1"', "0", "0.1", limit, limit, "ON"][len(parameters) - 4 :]]
        most_A = min(self.settings["range"] * OVERRANGE, 10.5)
        train = Train(
            bias_A=self.within(given[0], self._levels_A),
            level_A=self.within(given[1], (-most_A, most_A)),
            width_s=round(self.within(given[2], (150e-6, 1e4)), 6),
            count=int(self.within(given[3], (0, 268_435_455))),
            delay_s=self.within(given[6], (0, 1e4)),
            off_s=self.within(given[7], (0, 1e4)),
            bias_limit_V=self.within(given[8], (2e-3, 105)),
            limit_V=self.within(given[9], (2e-3, 105)),
        )
        duty = train.width_s / train.period_s
        in_dc_area = any(
            abs(train.level_A) <= amperes and train.limit_V <= volts for amperes, volts in DC_AREA
        )
        most_duty = 0.9999 if in_dc_area else 0.1 if train.limit_V <= 20 else 0.05
        if duty > most_duty or (train.width_s > 1e-3 and not in_dc_area):
            raise ScpiError(-221)
        if self.suffers("setting-clipped"):
            train = replace(train, level_A=CLIPPED_SHARE * train.level_A)
            self.complain(-222)
        self._model, self._state = train, "IDLE"
        self.note_change(f"SOUR:PULS:TR:CURR {','.join(parameters)}", {"model", "source list"})

    def _load(self, parameters: Sequence[str]) -> None:
        syntax.keyword_in(syntax.only(parameters).strip("\"'"), ("EMPTY",))
        self._model, self._state = None, "EMPTY"

    def _listed(self, parameters: Sequence[str], is_size: bool) -> str:
        if (train := self._model) is None or not parameters or parameters[0].strip("\"'") != SOURCE_LIST:
            raise ScpiError(-224)
        if is_size:
            return "1"
        self.unread.discard("source list")
        values = {
            "level": train.bias_A,
            "range": self.settings["range"],
            "vlimit.level": train.bias_limit_V,
            "pulse.level": train.level_A,
            "pulse.vlimit.level": train.limit_V,
        }
        listed = (f"smu.source.{name} = {value:.7g}" for name, value in values.items())
        return ",".join(["smu.source.func = smu.FUNC_DC_CURRENT", *listed])

    def _blocks(self, _: Sequence[str]) -> str:
        self.unread.discard("model")
        if (train := self._model) is None:
            return "EMPTY"
        again = ("BRANCH_COUNTER", f"VALUE: {train.count}  BRANCH_BLOCK: 3")
        blocks = [
            ("CONFIG_RECALL", f"CONFIG_LIST: {SOURCE_LIST}  INDEX: 1"),
            ("SOURCE_OUTPUT", "OUTPUT: ON"),
            ("DELAY_CONSTANT", f"DELAY: {train.delay_s:.9f}"),
            ("PULSE_OUTPUT", "OUTPUT: ON"),
            ("DELAY_CONSTANT", f"DELAY: {train.width_s:.9f}"),
            ("PULSE_OUTPUT", "OUTPUT: OFF"),
            ("DELAY_CONSTANT", f"DELAY: {train.off_s:.9f}"),
            again if train.count else ("BRANCH_ALWAYS", "BRANCH_BLOCK: 3"),
            ("SOURCE_OUTPUT", "OUTPUT: OFF"),
        ]
        return "\n".join(f"{number:2}) {name:<22}{rest}" for number, (name, rest) in enumerate(blocks, 1))

    def _report_state(self, _: Sequence[str]) -> str:
        if self.clock.now_s >= self._shown_until_s:
            self._shown_state, self._shown_until_s = self._state, self.clock.now_s + STATE_REFRESH_S
        return f"{self._shown_state};{self._shown_state};{9 if self._shown_state == 'IDLE' else 0}"

    def _initiate(self, _: Sequence[str]) -> None:
        """It fires every time, and switches the output on to do it."""
        circuit, train = self.circuit, self._model
        devices = circuit.chamber.devices_on("amplifier")
        circuit.witness.saw("trigger", devices=devices, accepted=train is not None)
        if train is None:
            return
        self.clock.advance()
        # Its relay is still closing, and so the start of the pulse is lost.
        closing_s = (
            RELAY_S if not self.settings["output"] and self.settings["CURR off state"] == "HIMP" else 0
        )
        rise_s, fall_s = max(train.delay_s, closing_s), train.delay_s + train.width_s
        level_A = train.level_A if rise_s < fall_s else train.bias_A
        width_s, start_s = max(fall_s - rise_s, 0.0), self.clock.now_s + STARTING_S + rise_s
        cycle = ((0.0, train.bias_A), (0.0, level_A), (width_s, level_A), (width_s, train.bias_A))
        count = train.count or math.inf
        signal = Signal("pulse", train.bias_A, cycle, train.period_s, count, start_s)
        self._state, self._ends_s = "RUNNING", start_s - rise_s + count * train.period_s
        self.settings["output"] = True
        self.apply()
        self.clock.at(start_s, partial(self._begin, self._ends_s, signal, train.limit_V, devices))
        if train.count:
            self.clock.at(self._ends_s, partial(self._finish, self._ends_s))

    def _begin(self, ends_s: float, signal: Signal, limit_V: float, devices: list[int]) -> None:
        if self._ends_s == ends_s:
            self._pulses = signal, limit_V
            self.apply()
            for number in devices:
                self.circuit.announce("triggered", number)

    def _finish(self, ends_s: float) -> None:
        if self._ends_s == ends_s:
            self._state, self._ends_s, self.settings["output"] = "IDLE", None, False
            self.apply()

    def _abort(self, _: Sequence[str]) -> None:
        """The output stays as it is: in the middle of a pulse, at the pulse's level."""
        if self._ends_s is None:
            return
        self._state, self._ends_s = "ABORTED", None
        self._aborting_until_s = self.clock.now_s + ABORTING_S
        if pulses := self._pulses:
            signal = pulses[0]
            width_s, level_A = signal.cycle[2]
            left_s = width_s - (self.clock.now_s - signal.start_s) % signal.period_s
            # Until the pulse would have ended nothing differs, and the truth file keeps it as one stimulus.
            held = Signal(rest_V=level_A if left_s > 0 else signal.rest_V)
            self.clock.at(self.clock.now_s + max(left_s, 0.0), partial(self._hold_at, pulses, held))

    def _hold_at(self, pulses: tuple[Signal, float], held: Signal) -> None:
        if self._pulses is pulses:
            self._pulses = held, pulses[1]
            self.apply()

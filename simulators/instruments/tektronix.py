"""Tektronix 4000 and 5 series scopes. They round what does not fit, with no error."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from simulators.instruments import syntax
from simulators.instruments.acquisition import Acquisition
from simulators.instruments.scpi import Handler
from simulators.instruments.single_shot import CHANNELS, Scope, block, step_below
from simulators.instruments.syntax import ScpiError, Unit

SOURCES = "|".join(f"CH{channel}" for channel in CHANNELS)
DIVISIONS = 10
CODES_IN_DIVISION = 25
LAST_CODE = 127
LENGTHS = (1e3, 1e7)
SCALES_S = (1e-9, 400.0)


class Tektronix(Scope):
    ERROR_QUERY = "ALLEv?"
    NUMBER_FORMAT = ".5E"
    # With {channel} for its number.
    SHOWN: ClassVar[str]
    BITS: ClassVar[int]

    def define(self) -> None:
        super().define()
        self._long_forms: dict[str, str] = {}
        self._released = 0
        self._define_format()
        for channel in CHANNELS:
            self.define_channel(channel)
        self.flag("HORizontal:DELay:MODe", "delayed", True)
        self.number("HORizontal:POSition", "percent", 50.0, (0, 100))
        self.number("HORizontal:SCAle", "scale", 4e-6, SCALES_S, self.set_scale)
        self.number("HORizontal:RECOrdlength", "length", 10_000, LENGTHS, self.set_length)
        self.choice("TRIGger:A:TYPe", "trigger_type", "EDGe")
        self.choice("TRIGger:A:MODe", "sweep", "AUTO|NORMal")
        self.choice("TRIGger:A:EDGE:SOUrce", "source", SOURCES)
        self.choice("TRIGger:A:EDGE:SLOpe", "edge", "RISe|FALL")
        self.command("TRIGger:STATE?", self._trigger_state)
        self.choice("ACQuire:MODe", "acquisition", "SAMple")
        self.choice("ACQuire:STOPAfter", "stop_after", "RUNSTop|SEQuence")
        self.command("ACQuire:STATE", self._run_or_stop)
        self.command("ACQuire:STATE?", lambda _: str(int(bool(self.acquiring or self.free_running))))
        self.command("ACQuire:NUMACq?", lambda _: str(int(self.record is not None)))
        self.command("*ESR?", self._release_events)
        self._define_waveform()

    def define_channel(self, channel: int) -> None:
        def set_scale(volts: float) -> None:
            self.settings[f"scale {channel}"] = float(f"{volts:.2e}")

        self.flag(self.SHOWN.format(channel=channel), f"display {channel}", channel == 1)
        self.choice(f"CH{channel}:COUPling", f"coupling {channel}", "DC|AC")
        self.number(f"CH{channel}:SCAle", f"scale {channel}", 0.1, (1e-3, 10), set_scale)
        self.number(f"CH{channel}:POSition", f"position {channel}", 0.0, (-5, 5))
        self.number(f"CH{channel}:OFFSet", f"set offset {channel}", 0.0, (-100, 100))
        self.number(f"TRIGger:A:LEVel:CH{channel}", f"level {channel}", 0.0, (-100, 100))

    def set_scale(self, scale_s: float) -> None:
        self.settings["scale"] = step_below(scale_s, (1, 2, 4))

    def set_length(self, points: float) -> None:
        self.settings["length"] = round(step_below(points, (1,)))

    def time_terms(self, first_s: float, interval_s: float) -> tuple[float, int]:
        """XZERO and PT_OFF."""
        return first_s, 0

    def screen(self) -> Mapping[str, Any]:
        settings, source = self.settings, self.settings["source"][-1]
        screen = settings | {
            "time_range": (length_s := settings["scale"] * DIVISIONS),
            "reference": "CENT",
            "position": 0.0 if settings["delayed"] else (0.5 - settings["percent"] / 100) * length_s,
            "slope": "POS" if settings["edge"] == "RIS" else "NEG",
            "level": settings[f"level {source}"] * settings.get(f"gain {source}", 1),
        }
        for channel in CHANNELS:
            scale_V, raised = settings[f"scale {channel}"], settings[f"position {channel}"]
            gain = settings.get(f"gain {channel}", 1)
            screen[f"range {channel}"] = scale_V * DIVISIONS * gain
            screen[f"offset {channel}"] = (settings[f"set offset {channel}"] - raised * scale_V) * gain
        return screen

    def power_on(self) -> None:
        super().power_on()
        self._format = {"HEADer": True, "VERBose": True}

    def choice(self, pattern: str, key: str, keywords: str) -> None:
        super().choice(pattern, key, keywords)
        self._long_forms |= {syntax.short_form(each): each.upper() for each in keywords.split("|")}

    def within(self, text: str, limits: Any) -> float:
        low, high = limits
        return float(min(max(syntax.number_in(text, low, high), low), high))

    def answer(self, unit: Unit, handler: Handler) -> str | bytes | None:
        self.catch_up()
        reply = super().answer(unit, handler)
        if reply is None or unit.nodes[0].startswith("*"):
            return reply
        if isinstance(reply, str):
            reply = (self._long_forms.get(reply, reply) if self._format["VERBose"] else reply).encode("ascii")
        return f":{':'.join(unit.nodes)} ".encode("ascii") + reply if self._format["HEADer"] else reply

    def take_error(self, _: Sequence[str]) -> str:
        """It gives all the events that the last *ESR? released."""
        codes, self.errors = self.errors[: self._released], self.errors[self._released :]
        self._released = 0
        if codes:
            return ",".join(f'{abs(code)},"{syntax.ERROR_TEXTS[code]}; "' for code in codes)
        if self.errors:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    def _release_events(self, _: Sequence[str]) -> str:
        events, self.events, self._released = self.events, 0, len(self.errors)
        return str(events)

    def _define_format(self) -> None:
        """These are no settings of the kind that *RST restores."""

        def store(name: str, parameters: Sequence[str]) -> None:
            self._format[name] = syntax.flag_in(syntax.only(parameters))

        for name in ("HEADer", "VERBose"):
            self.command(name, partial(store, name))
            self.command(f"{name}?", partial(lambda name, _: str(int(self._format[name])), name))

    def _define_waveform(self) -> None:
        self.choice("DATa:SOUrce", "data_source", SOURCES)
        self.choice("DATa:ENCdg", "encoding", "RIBinary|SRIbinary")
        self.number("DATa:WIDth", "bytes", 1, (1, 2))
        self.number("DATa:STARt", "first", 1, (1, 1e9))
        self.number("DATa:STOP", "last", 10_000, (1, 1e9))
        for field in ("YMUlt", "YOFf", "YZEro", "XINcr", "XZEro", "PT_Off", "NR_Pt"):
            self.command(f"WFMOutpre:{field}?", partial(self._preamble, field))
        self.command("CURVe?", self._curve)

    def _run_or_stop(self, parameters: Sequence[str]) -> None:
        runs = syntax.keyword_in(syntax.only(parameters), ("RUN", "ON", "1", "STOP", "OFF", "0"))
        self.stop(free_running=runs in ("RUN", "ON", "1"))
        if self.free_running:
            self.record = None
            if self.settings["stop_after"] == "SEQ":
                self.start()

    def _trigger_state(self, _: Sequence[str]) -> str:
        now_s, acquiring = self.clock.now_s, self.acquiring
        if acquiring is None:
            state = "AUTO" if self.free_running else "SAVe"
        else:
            state = "ARMed" if now_s < acquiring.armed_s else "REAdy"
            state = "TRIGger" if acquiring.trigger_s <= now_s else state
        return state.upper() if self._format["VERBose"] else syntax.short_form(state)

    def _part(self) -> tuple[Acquisition, int, range]:
        record, channel = self.chosen(self.settings["data_source"])
        first, last = sorted(
            int(min(self.settings[end], record.settings["length"])) for end in ("first", "last")
        )
        return record, channel, range(first - 1, last)

    def _preamble(self, field: str, _: Sequence[str]) -> str:
        record, channel, part = self._part()
        interval_s = record.length_s / record.settings["length"]
        zero_s, offset = self.time_terms(record.origin_s + part.start * interval_s, interval_s)
        codes = CODES_IN_DIVISION * 256 ** (round(self.settings["bytes"]) - 1)
        raised = record.settings[f"position {channel}"]
        scale_V = record.settings[f"range {channel}"] / DIVISIONS
        # It shows volts at the tip of the probe that it takes to be there.
        tip = 1 / record.settings.get(f"gain {channel}", 1)
        value = {
            "YMUlt": scale_V / codes * tip,
            "YOFf": float(raised * codes),
            "YZEro": (record.settings[f"offset {channel}"] + raised * scale_V) * tip,
            "XINcr": interval_s,
            "XZEro": zero_s,
            "PT_Off": offset,
            "NR_Pt": len(part),
        }[field]
        return str(value) if isinstance(value, int) else f"{value:.9E}"

    def _curve(self, _: Sequence[str]) -> bytes:
        record, channel, part = self._part()
        size, fine = round(self.settings["bytes"]), 2 ** (self.BITS - 8)
        exact = self.noisy(record, channel, record.settings["length"], part) * DIVISIONS * CODES_IN_DIVISION
        codes = np.rint(
            np.rint(exact * fine).clip(-LAST_CODE * fine, LAST_CODE * fine) / fine * 256 ** (size - 1)
        )
        return block(codes.astype(f"{'>' if self.settings['encoding'] == 'RIB' else '<'}i{size}").tobytes())


class Series4000(Tektronix):
    IDENTITY = "TEKTRONIX,MDO4014C,{serial},CF:91.1CT FV:v1.30"
    SHOWN = "SELect:CH{channel}"
    BITS = 8

    def define_channel(self, channel: int) -> None:
        super().define_channel(channel)
        self.number(f"CH{channel}:PRObe:GAIN", f"gain {channel}", 0.1, (1e-3, 1e3))


class Series5(Tektronix):
    IDENTITY = "TEKTRONIX,MSO54,{serial},CF:91.1CT FV:1.44.3.433"
    SHOWN = "DISplay:GLOBal:CH{channel}:STATE"
    BITS = 12

    def define(self) -> None:
        super().define()
        self.choice("HORizontal:MODe", "time_mode", "AUTO|MANual")

    def define_channel(self, channel: int) -> None:
        super().define_channel(channel)
        self.command(f"CH{channel}:PRObe:GAIN?", lambda _: self.format(1))
        self.command(f"CH{channel}:CLIPping?", partial(self._clipping, channel))

    def set_length(self, points: float) -> None:
        """It keeps its sample rate, so the scale moves."""
        if self.settings["time_mode"] != "MAN":
            raise ScpiError(-221)
        self.settings["scale"] *= round(points) / self.settings["length"]
        self.settings["length"] = round(points)

    def time_terms(self, first_s: float, interval_s: float) -> tuple[float, int]:
        offset = round(-first_s / interval_s)
        return first_s + offset * interval_s, offset

    def _clipping(self, channel: int, _: Sequence[str]) -> str:
        record, _channel = self.chosen(f"CH{channel}")
        heights = record.heights(channel, 10_000, range(10_000))
        return str(int(np.abs(heights).max() * DIVISIONS * CODES_IN_DIVISION > LAST_CODE))

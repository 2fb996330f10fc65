"""Keysight InfiniiVision with four channels. Its event registers report each event only once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simulators.instruments import syntax
from simulators.instruments.acquisition import CENTRE_CODE
from simulators.instruments.single_shot import CHANNELS, Scope, block, step_below
from simulators.instruments.syntax import ScpiError

SOURCES = "|".join(f"CHANnel{channel}" for channel in CHANNELS)
RUNNING_BIT = 8
LEAST_POINTS = 100
# For each pair of channels, and shared when both are shown.
MEMORY_POINTS = 100_000
SCREEN_POINTS = 62_500
SAMPLES_PER_S = 1e9


class InfiniiVision(Scope):
    IDENTITY = "KEYSIGHT TECHNOLOGIES,DSO-X 2004A,{serial},02.65.2021030741"

    def define(self) -> None:
        super().define()
        self._latched: set[str] = set()
        self._reported: set[str] = set()
        for channel in CHANNELS:
            self._define_channel(channel)
        self._define_timebase_and_trigger()
        self._define_waveform()
        self.command("SINGle", lambda _: self.start())
        self.command("DIGitize", self._digitize)
        self.command("STOP", lambda _: self.stop(free_running=False))
        self.command("RUN", lambda _: self.stop(free_running=True))
        self.command("AER?", partial(self._take_event, "armed"))
        self.command("TER?", partial(self._take_event, "triggered"))
        self.command("OPERegister:CONDition?", self._condition)

    def start(self, delay_s: float = 0.0) -> None:
        super().start(delay_s)
        self.record, self._reported = None, set()

    def catch_up(self) -> None:
        if acquisition := self.acquiring:
            times_s = {"armed": acquisition.armed_s, "triggered": acquisition.trigger_s}
            happened = {event for event, time_s in times_s.items() if time_s <= self.clock.now_s}
            self._latched |= happened - self._reported
            self._reported |= happened
        super().catch_up()

    def _define_channel(self, number: int) -> None:
        channel = f"CHANnel{number}"
        self.flag(f"{channel}:DISPlay", f"display {number}", number == 1)
        self.flag(f"{channel}:INVert", f"invert {number}", False)
        self.flag(f"{channel}:BWLimit", f"bandwidth limit {number}", False)
        self.choice(f"{channel}:COUPling", f"coupling {number}", "DC|AC")
        self.number(f"{channel}:PROBe", f"probe {number}", 1.0, (0.1, 1e4))
        self.number(f"{channel}:OFFSet", f"offset {number}", 0.0, (-50, 50))
        self._define_range(channel, f"range {number}", 40.0, (8e-3, 40.0), divisions=8)

    def _define_range(
        self, node: str, key: str, default: float, limits: tuple[float, float], divisions: int
    ) -> None:
        def store(span: float) -> None:
            self.settings[key] = float(f"{span:.2e}")

        self.number(f"{node}:RANGe", key, default, limits, store)
        scales = (limits[0] / divisions, limits[1] / divisions)
        self.quantity(
            f"{node}:SCALe",
            scales,
            lambda: self.settings[key] / divisions,
            lambda scale: store(scale * divisions),
        )

    def _define_timebase_and_trigger(self) -> None:
        self.choice("ACQuire:TYPE", "acquisition", "NORMal")
        self.choice("ACQuire:MODE", "sampling", "RTIMe")
        self.choice("TIMebase:MODE", "time_mode", "MAIN")
        self.choice("TIMebase:REFerence", "reference", "CENTer|LEFT|RIGHt")
        self._define_range("TIMebase", "time_range", 1e-3, (20e-9, 500.0), divisions=10)
        self.number("TIMebase:POSition", "position", 0.0, (-500, 500))
        self.choice("TRIGger:MODE", "trigger_mode", "EDGE")
        self.choice("TRIGger:SWEep", "sweep", "AUTO|NORMal")
        self.choice("TRIGger[:EDGE]:SOURce", "source", SOURCES)
        self.choice("TRIGger[:EDGE]:SLOPe", "slope", "POSitive|NEGative")
        self.number("TRIGger[:EDGE]:LEVel", "level", 0.0, self._trigger_levels_V)
        self.command("TRIGger:FORCe", lambda _: self.force())

    def _define_waveform(self) -> None:
        self.choice("WAVeform:SOURce", "waveform_source", SOURCES)
        self.choice("WAVeform:FORMat", "format", "BYTE|WORD|ASCii")
        self.choice("WAVeform:BYTeorder", "byte_order", "MSBFirst|LSBFirst")
        self.flag("WAVeform:UNSigned", "unsigned", True)
        self.choice("WAVeform:POINts:MODE", "points_mode", "NORMal|MAXimum|RAW")
        self.setting("WAVeform:POINts", "points", 1000, self._points_in, lambda _: str(self._points))
        self.command("ACQuire:POINts?", lambda _: f"{self._held:+d}")
        self.command("WAVeform:PREamble?", self._preamble)
        self.command("WAVeform:DATA?", self._data)

    @property
    def _points(self) -> int:
        """Fewer than it holds come in steps."""
        most = min(self._held, SCREEN_POINTS) if self.settings["points_mode"] == "NORM" else self._held
        asked = self.settings["points"]
        return most if asked >= most else round(step_below(asked, (1, 2, 5)))

    @property
    def _held(self) -> int:
        self.catch_up()
        settings = self.record.settings if self.record else self.settings
        shared = any(settings[f"display {first}"] and settings[f"display {first + 1}"] for first in (1, 3))
        fastest = max(round(settings["time_range"] * SAMPLES_PER_S), LEAST_POINTS)
        return int(min(MEMORY_POINTS // (2 if shared else 1), fastest))

    def _points_in(self, text: str) -> float:
        if text.upper().startswith("MAX"):
            self.settings["points_mode"] = "MAX"
        points = syntax.number_in(text, LEAST_POINTS, self._held)
        if not LEAST_POINTS <= points <= self._held:
            raise ScpiError(-222)
        return points

    def _trigger_levels_V(self) -> tuple[float, float]:
        channel = self.settings["source"][-1]
        centre_V, reach_V = self.settings[f"offset {channel}"], self.settings[f"range {channel}"] * 0.75
        return centre_V - reach_V, centre_V + reach_V

    def _digitize(self, _: Sequence[str]) -> None:
        self.start()
        self.hold_until(self.busy_until_s)

    def _take_event(self, event: str, _: Sequence[str]) -> str:
        self.catch_up()
        happened = event in self._latched
        self._latched.discard(event)
        return f"{happened:+d}"

    def _condition(self, _: Sequence[str]) -> str:
        self.catch_up()
        return f"{RUNNING_BIT if self.acquiring or self.free_running else 0:+d}"

    def _preamble(self, _: Sequence[str]) -> str:
        record, channel = self.chosen(self.settings["waveform_source"])
        form = ("BYTE", "WORD", None, None, "ASC").index(self.settings["format"])
        steps = 256 if form == 1 else 1
        x_scale = f"{record.length_s / self._points:+.8E},{record.origin_s:+.8E},+0"
        y_scale = f"{record.volts_per_code(channel) / steps:+.8E},{record.settings[f'offset {channel}']:+.8E}"
        centre = CENTRE_CODE * steps if self.settings["unsigned"] else 0
        return f"{form:+d},+0,{self._points:+d},+1,{x_scale},{y_scale},{centre:+d}"

    def _data(self, _: Sequence[str]) -> bytes:
        record, channel = self.chosen(self.settings["waveform_source"])
        codes = record.codes(channel, self._points, self.noise)
        if self.settings["format"] == "ASC":
            volts = (codes - float(CENTRE_CODE)) * record.volts_per_code(channel) + record.settings[
                f"offset {channel}"
            ]
            data = ",".join(f"{each: .6e}" for each in volts).encode("ascii")
        else:
            codes = codes if self.settings["unsigned"] else codes ^ np.uint8(0x80)
            word = ">u2" if self.settings["byte_order"] == "MSBF" else "<u2"
            samples = (
                codes if self.settings["format"] == "BYTE" else (codes.astype(np.uint16) << 8).astype(word)
            )
            data = samples.tobytes()
        return block(data, digits=8)

"""Keysight InfiniiVision with four channels. Its event registers report each event only once."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from simulators.instruments import syntax
from simulators.instruments.acquisition import CENTRE_CODE, Acquisition
from simulators.instruments.scpi import ScpiInstrument
from simulators.instruments.syntax import ScpiError
from simulators.physics.flow import Flow

CHANNELS = (1, 2, 3, 4)
SOURCES = "|".join(f"CHANnel{channel}" for channel in CHANNELS)
RUNNING_BIT = 8
POINTS = (100, 250_000)
SCREEN_POINTS = 62_500
AUTO_TRIGGER_S = 0.04


class InfiniiVision(ScpiInstrument):
    ROLE = "scope"
    IDENTITY = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,{serial},07.50.2021102830"

    def define(self) -> None:
        self._noise = np.random.default_rng(abs(self.circuit.spec.seed))
        self._acquiring: Acquisition | None = None
        self._record: Acquisition | None = None
        self._free_running = True
        self._latched: set[str] = set()
        self._reported: set[str] = set()
        for channel in CHANNELS:
            self._define_channel(channel)
        self._define_timebase_and_trigger()
        self._define_waveform()
        self.command("SINGle", self._single)
        self.command("DIGitize", self._digitize)
        self.command("STOP", lambda _: self._stop(free_running=False))
        self.command("RUN", lambda _: self._stop(free_running=True))
        self.command("AER?", partial(self._take_event, "armed"))
        self.command("TER?", partial(self._take_event, "triggered"))
        self.command("OPERegister:CONDition?", self._condition)
        self.circuit.on("flow", self._see)

    def reset(self) -> None:
        super().reset()
        self._stop(free_running=True)
        self._record = None

    def busy_until_s(self) -> float:
        return self._acquiring.done_s if self._acquiring else 0.0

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
        self.command("TRIGger:FORCe", self._force)

    def _define_waveform(self) -> None:
        self.choice("WAVeform:SOURce", "waveform_source", SOURCES)
        self.choice("WAVeform:FORMat", "format", "BYTE|WORD|ASCii")
        self.choice("WAVeform:BYTeorder", "byte_order", "MSBFirst|LSBFirst")
        self.flag("WAVeform:UNSigned", "unsigned", True)
        self.choice("WAVeform:POINts:MODE", "points_mode", "NORMal|MAXimum|RAW")
        self.setting("WAVeform:POINts", "points", 1000, _points_in, lambda _: str(self._points))
        self.command("WAVeform:PREamble?", self._preamble)
        self.command("WAVeform:DATA?", self._data)

    @property
    def _points(self) -> int:
        most = SCREEN_POINTS if self.settings["points_mode"] == "NORM" else POINTS[1]
        return min(int(self.settings["points"]), most)

    def _trigger_levels_V(self) -> tuple[float, float]:
        channel = self.settings["source"][-1]
        centre_V, reach_V = self.settings[f"offset {channel}"], self.settings[f"range {channel}"] * 0.75
        return centre_V - reach_V, centre_V + reach_V

    def _single(self, _: Sequence[str]) -> None:
        self._stop(free_running=False)
        self._record, self._reported = None, set()
        self._acquiring = acquisition = Acquisition(
            self.settings, self.circuit.spec.scope, self.clock.now_s, self.circuit.probes
        )
        if self.settings["sweep"] == "AUTO":
            acquisition.forced_s = acquisition.armed_s + AUTO_TRIGGER_S
        if (flow := self.circuit.flow) and flow.end_s > self.clock.now_s:
            acquisition.flows.append(flow)

    def _digitize(self, _: Sequence[str]) -> None:
        self._single(())
        self.hold_until(self.busy_until_s)

    def _force(self, _: Sequence[str]) -> None:
        if self._acquiring:
            self._acquiring.forced_s = self.clock.now_s

    def _stop(self, free_running: bool) -> None:
        self._catch_up()
        self._acquiring, self._free_running = None, free_running

    def _see(self, flow: Flow) -> None:
        self._catch_up()
        missed, clipped = self.suffers("scope-miss"), self.suffers("scope-clipped")
        if self._acquiring and not missed:
            self._acquiring.flows.append(flow)
            if clipped:
                self._acquiring.shrink_screen(flow)

    def _catch_up(self) -> None:
        if (acquisition := self._acquiring) is None:
            return
        now_s = self.clock.now_s
        times_s = {"armed": acquisition.armed_s, "triggered": acquisition.trigger_s}
        happened = {event for event, time_s in times_s.items() if time_s <= now_s}
        self._latched |= happened - self._reported
        self._reported |= happened
        if acquisition.done_s <= now_s:
            self._acquiring, self._record = None, acquisition

    def _take_event(self, event: str, _: Sequence[str]) -> str:
        self._catch_up()
        happened = event in self._latched
        self._latched.discard(event)
        return f"{happened:+d}"

    def _condition(self, _: Sequence[str]) -> str:
        self._catch_up()
        return f"{RUNNING_BIT if self._acquiring or self._free_running else 0:+d}"

    def _chosen(self) -> tuple[Acquisition, int]:
        self._catch_up()
        channel = int(self.settings["waveform_source"][-1])
        if self._record is None or not self._record.settings[f"display {channel}"]:
            raise ScpiError(-230)
        return self._record, channel

    def _preamble(self, _: Sequence[str]) -> str:
        record, channel = self._chosen()
        form = ("BYTE", "WORD", None, None, "ASC").index(self.settings["format"])
        steps = 256 if form == 1 else 1
        x_scale = f"{record.length_s / self._points:+.8E},{record.origin_s:+.8E},+0"
        y_scale = f"{record.volts_per_code(channel) / steps:+.8E},{record.settings[f'offset {channel}']:+.8E}"
        centre = CENTRE_CODE * steps if self.settings["unsigned"] else 0
        return f"{form:+d},+0,{self._points:+d},+1,{x_scale},{y_scale},{centre:+d}"

    def _data(self, _: Sequence[str]) -> bytes:
        record, channel = self._chosen()
        codes = record.codes(channel, self._points, self._noise)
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
        return b"#8%08d" % len(data) + data


def _points_in(text: str) -> int:
    points = syntax.number_in(text, *POINTS)
    if points < POINTS[0]:
        raise ScpiError(-222)
    return math.floor(points)

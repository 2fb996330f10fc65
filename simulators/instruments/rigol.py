"""Rigol DHO scope. It latches no event, waits for nothing, and takes a while to start."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simulators.instruments import syntax
from simulators.instruments.single_shot import CHANNELS, Scope, block, step_below
from simulators.instruments.syntax import ScpiError

SOURCES = "|".join(f"CHANnel{channel}" for channel in CHANNELS)
DIVISIONS_HIGH, DIVISIONS_WIDE = 8, 10
WORDS_IN_DIVISION = 7500
CENTRE_WORD, WORDS_IN_CODE = 32768, 16
SCREEN_POINTS = 1000
DEPTHS = {"1K": 1000, "10K": 10_000, "100K": 100_000, "1M": 1_000_000}
ROLLS_FROM_S = 0.05
STARTING_S = 0.3
RESETTING_S = 0.5


class RigolDho(Scope):
    IDENTITY = "RIGOL TECHNOLOGIES,DHO924S,{serial},00.01.04"
    NUMBER_FORMAT = ".6E"
    NO_ERROR = '0,"No error"'

    def define(self) -> None:
        super().define()
        self._started_s = self._reset_s = 0.0
        # The preamble's count is that of the last time that the reading mode changed.
        self._counted = SCREEN_POINTS
        for channel in CHANNELS:
            self._define_channel(channel)
        self.number("TIMebase[:MAIN]:SCALe", "scale", 5e-6, (5e-9, 500), self._set_time_scale)
        self.number("TIMebase[:MAIN]:OFFSet", "position", 0.0, lambda: (-5 * self.settings["scale"], 5000))
        self.flag("TIMebase:ROLL", "rolls", True)
        self.choice("ACQuire:TYPE", "acquisition", "NORMal")
        self.setting("ACQuire:MDEPth", "depth", 10_000, _depth_in, lambda depth: f"{depth:.4E}")
        self.choice("TRIGger:MODE", "trigger_mode", "EDGE")
        self.choice("TRIGger:EDGE:SOURce", "source", SOURCES)
        self.choice("TRIGger:EDGE:SLOPe", "slope", "POSitive|NEGative")
        self.number("TRIGger:EDGE:LEVel", "level", 0.0, self._trigger_levels_V)
        self.command("TRIGger:STATus?", self._status)
        self.command("SINGle", self._single)
        self.command("STOP", lambda _: self.stop(free_running=False))
        self.command("RUN", lambda _: self.stop(free_running=True))
        self.command("TFORce", lambda _: self.force())
        self.command("CLEar", self._clear)
        self.command("*OPC?", lambda _: str(int(self._reset_s <= self.clock.now_s)))
        self.choice("WAVeform:SOURce", "waveform_source", SOURCES)
        self.choice("WAVeform:FORMat", "format", "BYTE|WORD")
        self.setting("WAVeform:MODE", "reading_mode", "NORM", self._reading_mode_in, str)
        self.number("WAVeform:STARt", "first", 1, lambda: (1, self._points))
        self.number("WAVeform:STOP", "last", SCREEN_POINTS, lambda: (1, self._points))
        self.command("WAVeform:PREamble?", self._preamble)
        self.command("WAVeform:DATA?", self._data)

    def screen(self) -> Mapping[str, Any]:
        settings = self.settings
        screen = settings | {
            "time_range": settings["scale"] * DIVISIONS_WIDE,
            "reference": "CENT",
            "sweep": "NORM",
        }
        screen["level"] /= settings[f"probe {settings['source'][-1]}"]
        for channel in CHANNELS:
            screen[f"range {channel}"] = (
                settings[f"scale {channel}"] * DIVISIONS_HIGH / settings[f"probe {channel}"]
            )
            screen[f"offset {channel}"] = -settings[f"set offset {channel}"] / settings[f"probe {channel}"]
        return screen

    def reset(self) -> None:
        super().reset()
        self._reset_s = self.clock.now_s + RESETTING_S

    def take_error(self, parameters: Sequence[str]) -> str:
        return super().take_error(parameters).replace("header", "header; command cannot be found")

    def _define_channel(self, number: int) -> None:
        channel, settings = f"CHANnel{number}", self.settings

        def set_scale(volts: float) -> None:
            is_fine = settings[f"vernier {number}"]
            settings[f"scale {number}"] = float(f"{volts:.2e}") if is_fine else step_below(volts, (1, 2, 5))

        def set_probe(ratio: float) -> None:
            settings[f"scale {number}"] *= ratio / settings[f"probe {number}"]
            settings[f"probe {number}"] = ratio

        self.flag(f"{channel}:DISPlay", f"display {number}", number == 1)
        self.flag(f"{channel}:INVert", f"invert {number}", False)
        self.flag(f"{channel}:VERNier", f"vernier {number}", False)
        self.choice(f"{channel}:BWLimit", f"bandwidth limit {number}", "OFF|20M")
        self.choice(f"{channel}:COUPling", f"coupling {number}", "DC|AC")
        self.number(f"{channel}:PROBe", f"probe {number}", 1.0, (1e-3, 5e4), set_probe)
        self.number(f"{channel}:SCALe", f"scale {number}", 0.05, (5e-4, 10), set_scale)
        self.number(f"{channel}:OFFSet", f"set offset {number}", 0.0, (-100, 100))

    def _set_time_scale(self, scale_s: float) -> None:
        self.settings["scale"] = step_below(scale_s, (1, 2, 5))

    def _trigger_levels_V(self) -> tuple[float, float]:
        channel = self.settings["source"][-1]
        centre_V, reach_V = -self.settings[f"set offset {channel}"], 4.5 * self.settings[f"scale {channel}"]
        return centre_V - reach_V, centre_V + reach_V

    def _single(self, _: Sequence[str]) -> None:
        """A rolling screen has no trigger."""
        if self.settings["rolls"] and self.settings["scale"] >= ROLLS_FROM_S:
            self.stop(free_running=True)
        else:
            self.start(STARTING_S)
            self._started_s = self.clock.now_s + STARTING_S

    def _clear(self, _: Sequence[str]) -> None:
        self.catch_up()
        self.record = None

    def _status(self, _: Sequence[str]) -> str:
        self.catch_up()
        now_s, acquiring = self.clock.now_s, self.acquiring
        if acquiring is None or now_s < self._started_s:
            return "AUTO" if self.free_running else "STOP"
        return "RUN" if now_s < acquiring.armed_s else "WAIT" if now_s < acquiring.trigger_s else "TD"

    @property
    def _points(self) -> int:
        return SCREEN_POINTS if self.settings["reading_mode"] == "NORM" else int(self.settings["depth"])

    def _reading_mode_in(self, text: str) -> str:
        mode = syntax.keyword_in(text, ("NORMal", "RAW"))
        if mode != self.settings["reading_mode"]:
            self._counted = SCREEN_POINTS if mode == "NORM" else self.settings["depth"]
        return mode

    def _preamble(self, _: Sequence[str]) -> str:
        record, channel = self.chosen(self.settings["waveform_source"])
        is_word, probe = self.settings["format"] == "WORD", record.settings[f"probe {channel}"]
        coarser = 1 if is_word else 256
        step_V = record.settings[f"range {channel}"] / DIVISIONS_HIGH / WORDS_IN_DIVISION * coarser
        kind = f"{int(is_word)},{0 if self.settings['reading_mode'] == 'NORM' else 2},{self._counted},1"
        x_scale = f"{record.length_s / self._counted:.6E},{record.origin_s:.6E},0"
        y_origin = round(-record.settings[f"offset {channel}"] / step_V)
        return f"{kind},{x_scale},{step_V * probe:.6E},{y_origin},{CENTRE_WORD // coarser}"

    def _data(self, _: Sequence[str]) -> bytes:
        self.catch_up()
        if self.record is None or self.acquiring or self.free_running:
            return block(b"", digits=9)
        record, channel = self.chosen(self.settings["waveform_source"])
        part = range(int(self.settings["first"]) - 1, min(int(self.settings["last"]), self._points))
        exact = self.noisy(record, channel, self._points, part) * DIVISIONS_HIGH * WORDS_IN_DIVISION
        words = np.rint((exact + CENTRE_WORD) / WORDS_IN_CODE).clip(0, 4095).astype("<u2") * WORDS_IN_CODE
        samples = words.astype("<u2") if self.settings["format"] == "WORD" else (words >> 8).astype(np.uint8)
        return block(samples.tobytes(), digits=9)


def _depth_in(text: str) -> int:
    depth = DEPTHS.get(text.upper()) or syntax.number_in(text, 1000, 1_000_000)
    if depth not in DEPTHS.values():
        raise ScpiError(-224)
    return int(depth)

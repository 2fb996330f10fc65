"""Keysight 34970A with three 34903A cards. It reports what it commanded, and cannot see a weld."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import ClassVar

from simulators.instruments import syntax
from simulators.instruments.scpi import ScpiInstrument
from simulators.instruments.syntax import ScpiError

SLOTS = (100, 200, 300)
CHANNELS = frozenset(slot + number for slot in SLOTS for number in range(1, 21))
RELAY_MOVE_S = 6e-3


class Keysight34970A(ScpiInstrument):
    ROLE = "selector"
    IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"
    CARD: ClassVar[str] = "HEWLETT-PACKARD,34903A,0,1.0"
    SLOT_NAMES: ClassVar[tuple[str, ...]] = ("100", "200", "300")

    def define(self) -> None:
        self._commanded: set[int] = set()
        self._done_s = 0.0
        # Kept in non-volatile memory, so *RST leaves it alone.
        self._recalls_state = True
        self.command("ROUTe:CLOSe", lambda parameters: self._move(_channels(parameters), closed=True))
        self.command("ROUTe:OPEN", lambda parameters: self._move(_channels(parameters), closed=False))
        self.command("ROUTe:CLOSe:EXCLusive", self._close_exclusively)
        self.command("ROUTe:CLOSe?", partial(self._states, True))
        self.command("ROUTe:OPEN?", partial(self._states, False))
        self.command("ROUTe:DONE?", lambda _: str(int(self._done_s <= self.clock.now_s)))
        self.command("SYSTem:CTYPe?", self._card)
        self.command("SYSTem:CPON", self._reset_card)
        self.command("MEMory:STATe:RECall:AUTO", self._set_recall)
        self.command("MEMory:STATe:RECall:AUTO?", lambda _: str(int(self._recalls_state)))

    def reset(self) -> None:
        self._move(sorted(self._commanded), closed=False)

    def power_on(self) -> None:
        if not self._recalls_state:
            self.reset()

    def busy_until_s(self) -> float:
        return self._done_s

    def _move(self, channels: Iterable[int], closed: bool) -> None:
        """One relay after another. Each contact changes half way through its move."""
        for channel in channels:
            if (channel in self._commanded) != closed:
                self._commanded ^= {channel}
                self._done_s = max(self._done_s, self.clock.now_s) + RELAY_MOVE_S
                self.clock.at(
                    self._done_s - RELAY_MOVE_S / 2, partial(self.circuit.move_relay, channel, closed)
                )

    def _close_exclusively(self, parameters: Sequence[str]) -> None:
        wanted = _channels(parameters)
        cards = {channel // 100 for channel in wanted}
        self._move(
            sorted(each for each in self._commanded - set(wanted) if each // 100 in cards), closed=False
        )
        self._move(wanted, closed=True)

    def _states(self, closed: bool, parameters: Sequence[str]) -> str:
        return ",".join("1" if (each in self._commanded) == closed else "0" for each in _channels(parameters))

    def _card(self, parameters: Sequence[str]) -> str:
        syntax.keyword_in(syntax.only(parameters), self.SLOT_NAMES)
        return self.CARD

    def _reset_card(self, parameters: Sequence[str]) -> None:
        slot = syntax.keyword_in(syntax.only(parameters), ["ALL", *self.SLOT_NAMES])
        self._move(
            sorted(each for each in self._commanded if slot in ("ALL", self.SLOT_NAMES[each // 100 - 1])),
            closed=False,
        )

    def _set_recall(self, parameters: Sequence[str]) -> None:
        self._recalls_state = syntax.flag_in(syntax.only(parameters))


class KeysightDaq970A(Keysight34970A):
    IDENTITY = "Keysight Technologies,DAQ970A,{serial},A.03.01-01.00-03.01-00.02-02.00-03-03"
    CARD = "Keysight Technologies,DAQM903A,MY58000001,01.02"
    SLOT_NAMES = ("1", "2", "3")


def _channels(parameters: Sequence[str]) -> list[int]:
    channels = list(syntax.channels_in(syntax.only(parameters)))
    if not CHANNELS.issuperset(channels):
        raise ScpiError(112)
    return channels

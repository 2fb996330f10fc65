"""The operator's typed confirmation."""

import os
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress

from daq.errors import InputError

ARM_WORD = "ARM"
NOT_THE_WORD = f"Not armed: only {ARM_WORD}, in capitals, arms the bench."
PROMPT = f"Type {ARM_WORD} to arm the bench, or press Ctrl-C to leave it safe: "


def has_keyboard() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # There, NUL passes for a terminal too.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def require_keyboard() -> None:
    """A pipe is no person, and would be a way round the limit on --yes."""
    if not has_keyboard():
        raise InputError(
            "Arming needs a confirmation typed at a terminal, and there is none. Run this in one or, "
            "on a fully simulated bench, add --yes."
        )


def discard_type_ahead() -> None:
    """What was typed before the question is no answer to it."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):  # The terminal has gone, which the next read reports.
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def read_line() -> str | None:
    """None once the terminal has closed. Unbuffered, so that a thread can be left waiting here at exit."""
    try:
        typed = os.read(sys.stdin.fileno(), 1024)
    except OSError:
        return None
    return typed.decode(errors="replace").strip() if typed else None


def line_in_background() -> Future[str | None]:
    line: Future[str | None] = Future()
    line.set_running_or_notify_cancel()
    threading.Thread(target=lambda: line.set_result(read_line()), daemon=True).start()
    return line


def typed_confirmation() -> bool:
    discard_type_ahead()
    print(PROMPT, end="", flush=True)
    return read_line() == ARM_WORD

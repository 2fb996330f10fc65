"""The tutorial, played as its reader would: at two terminals, typing what it shows and reading the answers.

DAQ_UNDER_TEST names another `daq` to play it on, such as that of an installed wheel.
"""

import math
import os
import re
import shlex
import socket
import subprocess
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from pypdf import PdfReader

from daq.terminal.keyboard import PROMPT
from tests import rig

ROOT = Path(__file__).parents[1]
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
GAP = "..."
HANDS = ("door ", "load ", "temperature ")


@cache
def is_alike(shown, real):
    """A measured figure may differ a little from one computer to the next."""
    if all(re.fullmatch(r"\d+\.\d+|\d{3,}", word) for word in (shown, real)):
        return math.isclose(float(shown), float(real), rel_tol=0.02)
    return shown == real


class Terminal:
    """Holds the output of one command to the words that are shown, however they are wrapped."""

    def __init__(self, process):
        self.process = process
        self._words_read = 0
        self._may_skip = False

    def skip(self):
        self._may_skip = True

    def expect(self, line):
        shown = line.split()
        rig.wait_for(lambda: self.process.poll() is not None or self._find(shown), repr(line))
        end = self._find(shown)
        assert end, f"The tutorial shows {line!r}, but the output is:\n{self.process.output}"
        self._words_read, self._may_skip = end, False

    def _find(self, shown):
        real = self.process.output.split()
        starts = range(self._words_read, len(real) - len(shown) + 1)
        for start in starts if self._may_skip else starts[:1]:
            if all(map(is_alike, shown, real[start : start + len(shown)])):
                return start + len(shown)
        return None


def suit_to_a_busy_computer(bench_file):
    """Free ports, to run beside a user's own simulators, and the longest lease."""
    with ExitStack() as held:

        def free_port(_):
            return str(held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1])

        text = re.sub(r"150\d\d", free_port, bench_file.read_text("utf-8"))
        bench_file.write_text(f'arming_lease = "5 s"\n{text}', "utf-8")


def test_the_tutorial(tmp_path, monkeypatch, processes):
    if installed := os.environ.get("DAQ_UNDER_TEST"):
        monkeypatch.setattr(rig, "DAQ", [installed])
    monkeypatch.chdir(tmp_path)
    terminals = {}
    for name, block in re.findall(r"```console ?(\w*)\n(.*?)```", TUTORIAL, re.DOTALL):
        for line in filter(None, block.splitlines()):
            terminal = terminals.get(name)
            if line.startswith("$ "):
                if terminal:
                    terminal.process.finish()
                match shlex.split(line):
                    case ["$", "cd", folder]:
                        monkeypatch.chdir(folder)
                    case ["$", "daq", "simulate", bench_file, *options]:
                        suit_to_a_busy_computer(Path(bench_file))
                        started = processes.start("simulate", bench_file, *options, stdin=subprocess.PIPE)
                        terminals[name] = Terminal(started)
                    case ["$", "daq", *arguments]:
                        terminals[name] = Terminal(processes.start_at_terminal(*arguments))
                    case _:
                        raise AssertionError(f"Not a command that can be played: {line}")
            elif line == GAP:
                terminal.skip()
            elif line.startswith(PROMPT):
                terminal.expect(PROMPT)
                terminal.process.answer(PROMPT, line.removeprefix(PROMPT))
            elif name == "simulators" and line.startswith(HANDS):
                os.write(terminal.process.stdin.fileno(), f"{line}\n".encode())
            else:
                terminal.expect(line)
    verified = terminals[""].process.finish()

    [requirement] = re.findall(r"```toml\n(.*?)```", TUTORIAL, re.DOTALL)
    assert requirement in Path("specs/airbag.toml").read_text(encoding="utf-8")
    pages = [page.extract_text() for page in PdfReader("qualification.pdf").pages]
    assert all(words in pages[0] for words in ("PASS", "Lot 7", "Simulated", "Signature"))
    assert verified.split()[-1] in "".join("".join(pages).split())

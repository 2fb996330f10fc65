"""Runs the `daq` command as a user would."""

import json
import os
import subprocess
import sys
import time

DAQ = [sys.executable, "-m", "daq"]
PATIENCE_S = 120


def daq(*arguments, status=0, **options):
    """Run a command to its end, and require that exit status and no traceback."""
    done = subprocess.run(
        [*DAQ, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_S,
        **options,
    )
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def daq_json(*arguments):
    return json.loads(daq(*arguments).stdout)


def run_arguments(lab, plan, *, yes=True):
    arguments = ["run", plan, "--bench", lab.bench_file, "--record", lab.record, "--operator", "tester"]
    return [*arguments, "--yes"] if yes else arguments


def respelled(lab):
    """Another bench file for the same instruments."""
    path = lab.folder / "respelled.toml"
    path.write_text(lab.bench_file.read_text(encoding="utf-8").replace("127.0.0.1", "localhost"), "utf-8")
    return path


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


class Running(subprocess.Popen):
    def __init__(self, arguments, log, **options):
        self._log = log
        with log.open("wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.STDOUT}
            super().__init__([*DAQ, *map(str, arguments)], **streams | options)

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_to_say(self, words, times=1):
        wait_for(lambda: self.output.count(words) >= times or self.poll() is not None, repr(words))
        assert self.output.count(words) >= times, self.output

    def finish(self, status=0):
        assert self.wait(PATIENCE_S) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class AtTerminal(Running):
    """Its input is a terminal, as the typed confirmation demands."""

    def __init__(self, arguments, log):
        self._keyboard, terminal = os.openpty()
        super().__init__(arguments, log, stdin=terminal)
        os.close(terminal)

    def answer(self, question, line):
        self.wait_to_say(question)
        os.write(self._keyboard, f"{line}\n".encode())


class Processes:
    def __init__(self, folder):
        self._folder = folder
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()

    def start(self, *arguments, kind=Running, **options):
        self._started.append(kind(arguments, self._folder / f"output-{len(self._started)}.txt", **options))
        return self._started[-1]

    def start_at_terminal(self, *arguments):
        return self.start(*arguments, kind=AtTerminal)

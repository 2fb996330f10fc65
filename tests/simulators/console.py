"""Talks to a simulated bench over plain sockets, with none of the product's drivers in between."""

import json
import socket
import time

METER, AMPLIFIER, DUMMY, SHORT = 303, 304, 301, 302
GAIN_A_PER_V = 2.0


class Line:
    def __init__(self, address):
        _, host, port, _ = address.split("::")
        self.socket = socket.create_connection((host, int(port)), timeout=10)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")

    def write(self, message):
        self.socket.sendall(message.encode() + b"\n")

    def ask(self, message):
        self.write(message)
        return self.file.readline().decode("latin-1").strip()

    def number(self, message):
        return float(self.ask(message))

    def errors_of(self, message):
        """Sends the message, and returns the codes that it queued."""
        self.write(message)
        codes = []
        while code := int(self.ask("SYST:ERR?").split(",")[0]):
            codes.append(code)
        return codes

    def do(self, message):
        assert self.errors_of(message) == []

    def block(self, message):
        self.write(message)
        data = self.file.read(int(self.file.read(int(self.file.read(2)[1:]))))
        assert self.file.read(1) == b"\n"
        return data

    def close(self):
        self.file.close()
        self.socket.close()


class Console:
    def __init__(self, bench, truth_path, events):
        self.bench, self.events, self._truth_path = bench, events, truth_path
        self.lines = []
        for role, address in bench.addresses.items():
            if address.endswith("SOCKET"):
                setattr(self, role, self.open(role))

    def open(self, role):
        self.lines.append(Line(self.bench.addresses[role]))
        return self.lines[-1]

    def truth(self):
        self.generator.ask("*IDN?")
        return self.truth_on_disk()

    def truth_on_disk(self):
        return [json.loads(line) for line in self._truth_path.read_text(encoding="utf-8").splitlines()]

    def seen(self, kind):
        return [event for event in self.events if event["kind"] == kind]

    def connect(self, *channels):
        self.selector.ask(f"SYST:CPON ALL;:ROUT:CLOS (@{','.join(map(str, channels))});*OPC?")

    def read_ohm(self, channel):
        self.meter.do("CONF:FRES 100;:FRES:NPLC 0.02")
        self.connect(channel, METER)
        return self.meter.number("READ?")

    def switch_amplifier_on(self, limit_V=50):
        self.amplifier.do(f"FUNC:MODE CURR;:VOLT {limit_V};:OUTP ON")

    def set_pulse(self, current_A, width_s, extra=""):
        self._set(current_A, f"FUNC PULS;:FREQ {0.5 / width_s};:FUNC:PULS:WIDT {width_s}{extra}")

    def set_ramp(self, current_A, rise_s, phase=-90):
        self._set(current_A, f"FUNC RAMP;:FREQ {0.5 / rise_s};:FUNC:RAMP:SYMM 50;:BURS:PHAS {phase}")

    def _set(self, current_A, shape):
        self.generator.do(
            f"*RST;:OUTP:LOAD INF;:FUNC:PULS:HOLD DCYC;:TRIG:SOUR BUS;:BURS:STAT ON;:{shape};"
            f":VOLT:HIGH {current_A / GAIN_A_PER_V};LOW 0;:OUTP ON"
        )

    def fire(self, channel):
        """One whole stimulus as set, and its line of the truth file."""
        self.switch_amplifier_on()
        self.connect(channel, AMPLIFIER)
        self.generator.ask("*TRG;*OPC?")
        self.selector.ask("*RST;*OPC?")
        return self.truth()[-1]

    def start_dwell(self, channel=101, current_A=0.1):
        self.set_pulse(current_A, 4e5)
        self.switch_amplifier_on()
        self.connect(channel, AMPLIFIER)
        self.generator.do("*TRG")

    def arm_scope(self, record_s, current_V=0.8, points=2000):
        self.scope.do(
            f"*RST;:CHAN1:RANG {current_V};OFFS {current_V * 0.4};:CHAN2:DISP ON;RANG 8;OFFS 3;"
            f":CHAN3:DISP ON;RANG 8;OFFS 3;:TIM:RANG {record_s};REF LEFT;:TRIG:SWE NORM;LEV 0.02;"
            f":WAV:POIN:MODE RAW;:WAV:POIN {points};:SING"
        )
        wait_for(lambda: self.scope.number("AER?"))

    def trace(self, channel):
        """Times, volts and raw codes, by the formulas of the scope's manual."""
        self.scope.ask("*OPC?")
        preamble = [float(each) for each in self.scope.ask(f"WAV:SOUR CHAN{channel};PRE?").split(",")]
        codes = self.scope.block("WAV:DATA?")
        x_step, x_origin, x_reference, y_step, y_origin, y_reference = preamble[4:]
        times = [(index - x_reference) * x_step + x_origin for index in range(len(codes))]
        return times, [(code - y_reference) * y_step + y_origin for code in codes], codes


def wait_for(condition):
    give_up_at = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < give_up_at, "it never happened"
        time.sleep(0.002)

"""The bench files and the plans of the histories."""

from functools import cache

from benchmarks.histories import world as w
from benchmarks.histories.instruments import AMPERES_PER_VOLT, CURRENT, SENSOR, VOLTAGE

SPELLINGS = ("GPIB0::{}::INSTR", "gpib::{}")
_BY_PROCEDURE = {
    "acceptance": f"""
        no_fire = {{ current = "{w.DWELL_A} A", dwell = "{w.DWELL_S} s" }}
        [all_fire]
        temperature = "ALL_FIRE_TEMPERATURE"
        current = "{w.ALL_FIRE_A} A"
        width = "{w.ALL_FIRE_S} s"
        max_time_to_function = "{w.IN_TIME_S} s"
        [test]""",
    "go-no-go": """
        design = { name = "bruceton", start = "1.8 A", step = "0.2 A" }
        [test]
        width = "2 ms" """,
    "pulse-train": """
        steps = { start = "12 mJ", step = "10 mJ", ceiling = "32 mJ" }
        [test]
        width = "2 ms" """,
}


@cache
def bench_text(positions, has_sensor, spelling):
    def instrument(role, number):
        address = SPELLINGS[spelling].format(number)
        return f'[{role}]\ndriver = "model"\naddress = "{address}"\ntimeout = "1.5 s"'

    selector = f"""{instrument("selector", 6)}
        positions = "1:{positions}"
        dummy_load = {w.DUMMY}
        short = {w.SHORT}
        to_meter = {w.TO_METER}
        to_amplifier = {w.TO_AMPLIFIER}"""
    return f"""
        name = "model"
        misfire_wait = "{w.MISFIRE_WAIT_S} s"
        arming_lease = "{w.LEASE_S} s"
        vent_time = "0.2 s"
        relay_settle = "{0.01 if positions > 1 else 0.02} s"
        cable_resistance = "{w.CABLE_OHM} ohm"
        limits = {{ max_current = "5 A", min_width = "1 ms", max_width = "1 s", max_rise_time = "25 us" }}
        {instrument("generator", 1)}
        {instrument("amplifier", 2)}
        gain = "{AMPERES_PER_VOLT} A/V"
        max_current = "20 A"
        max_voltage = "50 V"
        {instrument("meter", 3)}
        {instrument("scope", 4)}
        current = {{ channel = {CURRENT}, scale = "1 V/A" }}
        voltage = {{ channel = {VOLTAGE}, scale = "1 V/V" }}
        {f'sensor = {{ channel = {SENSOR}, threshold = "2 V" }}' if has_sensor else ""}
        {instrument("interlock", 5)}
        {selector if positions > 1 else ""}"""


@cache
def plan_text(procedure, devices, first_position, allowed_failures, fires_cold):
    return f"""
        procedure = "{procedure}"
        seed = 1
        lot = {{ name = "L", ambient = "22 °C", first_position = {first_position} }}
        limits = {{ max_current = "5 A", max_width = "1 s" }}
        device.min_resistance = "1.5 ohm"
        device.max_resistance = "2.5 ohm"
        device.rated_no_fire_current = "250 mA"
        device.time_constant = "{w.TAU_S} s"
        device.critical_temperature = "322 °C"
        device.allows_repeated_exposure = true
        {_BY_PROCEDURE[procedure].replace("ALL_FIRE_TEMPERATURE", "-35 °C" if fires_cold else "22 °C")}
        devices = {devices}
        {f"allowed_failures = {allowed_failures}" if procedure == "acceptance" else ""}"""

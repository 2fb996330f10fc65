"""The simulator of each model, by role and driver name. Each is imported only when it is served."""

MODELS: dict[str, dict[str, str | None]] = {
    "generator": {"keysight-33500b": "generator:Keysight33500B", "agilent-33220a": "generator:Agilent33220A"},
    # An analogue amplifier has no interface to serve.
    "amplifier": {"kepco-bop": "amplifier:KepcoBop", "analogue": None},
    "meter": {
        "keysight-34401a": "meter:Keysight34401A",
        "keysight-3446xa": "meter:Keysight3446xA",
        "keithley-2000": "meter:Keithley2000",
        "keithley-dmm6500": "meter:KeithleyDmm6500",
    },
    "scope": {"keysight-infiniivision": "scope:InfiniiVision"},
    "selector": {"keysight-34970a": "selector:Keysight34970A"},
    "interlock": {"serial-interlock": "interlock:SerialInterlock"},
}

"""The simulator of each model, by role and driver name. Each is imported only when it is served."""

MODELS: dict[str, dict[str, str | None]] = {
    "generator": {
        "keysight-33500b": "generator_models:Keysight33500B",
        "agilent-33220a": "generator_models:Agilent33220A",
    },
    # An analogue amplifier has no interface to serve.
    "amplifier": {"kepco-bop": "amplifier:KepcoBop", "analogue": None},
    "meter": {
        "keysight-34401a": "meter_models:Keysight34401A",
        "keysight-3446xa": "meter_models:Keysight3446xA",
        "keithley-2000": "meter_models:Keithley2000",
        "keithley-dmm6500": "meter_models:KeithleyDmm6500",
    },
    "scope": {"keysight-infiniivision": "scope:InfiniiVision"},
    "selector": {"keysight-34970a": "selector:Keysight34970A"},
    "interlock": {"serial-interlock": "interlock:SerialInterlock"},
}

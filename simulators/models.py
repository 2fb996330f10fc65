"""The simulator of each model, by role and driver name. Each is imported only when it is served."""

MODELS: dict[str, dict[str, str | None]] = {
    "generator": {
        "keysight-33500b": "generator_models:Keysight33500B",
        "agilent-33220a": "generator_models:Agilent33220A",
        "keithley-2461": "sourcemeter:Keithley2461",
    },
    # An analogue amplifier has no interface to serve.
    "amplifier": {"kepco-bop": "amplifier:KepcoBop", "analogue": None},
    "meter": {
        "keysight-34401a": "meter_models:Keysight34401A",
        "keysight-3446xa": "meter_models:Keysight3446xA",
        "keithley-2000": "meter_models:Keithley2000",
        "keithley-dmm6500": "meter_models:KeithleyDmm6500",
    },
    "scope": {
        "keysight-infiniivision": "scope:InfiniiVision",
        "tektronix-mso": "tektronix:Series5",
        "rigol-dho": "rigol:RigolDho",
    },
    "selector": {"keysight-34970a": "selector:Keysight34970A"},
    "interlock": {"serial-interlock": "interlock:SerialInterlock"},
}

# Other instruments that those drivers serve, and that behave otherwise: the driver, and the simulator.
VARIANTS: dict[str, dict[str, tuple[str, str]]] = {
    "amplifier": {
        "kepco-bop-1kw": ("kepco-bop", "amplifier:KepcoBopKilowatt"),
        "kepco-bop-early": ("kepco-bop", "amplifier:KepcoBopEarly"),
    },
    "scope": {"tektronix-4000": ("tektronix-mso", "tektronix:Series4000")},
    "selector": {"keysight-daq970a": ("keysight-34970a", "selector:KeysightDaq970A")},
    "interlock": {
        "ser2net": ("serial-interlock", "interlock:Ser2netInterlock"),
        "ttyacm": ("serial-interlock", "interlock:AcmInterlock"),
    },
}


def simulators_of(role: str) -> dict[str, str | None]:
    return MODELS[role] | {name: target for name, (_, target) in VARIANTS.get(role, {}).items()}


def driver_for(role: str, model: str) -> str:
    return model if model in MODELS[role] else VARIANTS[role][model][0]

"""The lot's R, C and τ, from a ramp record and a pulse-train record."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Generic, TypeVar

from daq import procedures
from daq.errors import InputError
from daq.findings import Findings
from daq.procedures.procedure import Procedure
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.record.session import Session, read_session
from daq.record.verify import require_intact
from daq.stats.first_order import solve_first_order
from daq.stats.thermal import ThermalLot, TimeConstant, ramp_lag_factor
from daq.stats.thresholds import Summary

SomePlan = TypeVar("SomePlan", bound=Procedure)


@dataclass(frozen=True)
class Record(Generic[SomePlan]):
    session: Session
    plan: SomePlan
    findings: Findings

    def summary(self, name: str) -> Summary:
        return Summary(**self.findings.values[name])


@dataclass(frozen=True)
class ThermalModel:
    """A value of `tau` that the data cannot tell from zero is zero."""

    resistance: Summary
    capacity: Summary
    tau: TimeConstant
    confidence: float


def read_record(path: Path, kind: type[SomePlan], confidence: float) -> Record[SomePlan]:
    session = read_session(path)
    require_intact(path)
    plan = procedures.plan_of(session).plan
    if not isinstance(plan, kind):
        raise InputError(
            f"{path} is a {plan.procedure} record. Give a ramp record first, and then a pulse-train record"
        )
    return Record(session, plan, procedures.findings(session, confidence=confidence))


def thermal_model(ramp: Record[Ramp], train: Record[PulseTrain], confidence: float) -> ThermalModel:
    if ramp.plan.device.critical_temperature_C != train.plan.device.critical_temperature_C:
        raise InputError(
            "The two plans state different critical temperatures, so their R and C do not belong together. "
            "Give two records of one kind of device"
        )
    resistance, capacity = ramp.summary("thermal_resistance_C_per_W"), train.summary("heat_capacity_J_per_C")
    # The ramp's own R takes the bridge's resistance cold, and the train measures the energy in a warm one.
    resistance = resistance.scaled(1 / hot_ratio(ramp))
    test, width_s = ramp.plan.test, train.plan.test.width_s
    # The lag is a few percent at most, so the τ that ignores it serves to work it out.
    rough_s = solve_first_order(resistance, capacity, width_s, confidence)[0].mean_s
    time_to_fire_s = test.rise_time_s * ramp.findings.values["firing_current_A"]["mean"] / test.peak_current_A
    resistance = resistance.scaled(1 / ramp_lag_factor(time_to_fire_s, rough_s))
    tau, capacity = solve_first_order(resistance, capacity, width_s, confidence)
    return ThermalModel(resistance, capacity, tau, confidence)


def hot_ratio(ramp: Record[Ramp]) -> float:
    """The bridge's resistance at its firing point over that when cold, by the ramp's traces."""
    fired, _ = ramp.plan.fired_and_survivors(ramp.session.devices.values())
    ratios = [
        shot.power_W / shot.current_A**2 / device.resistance_ohm
        for device in fired
        if (shot := device.shots[-1]).power_W and shot.current_A and device.resistance_ohm
    ]
    return median(ratios) if ratios else 1.0


def thermal_lot(ramp: Record[Ramp], train: Record[PulseTrain], model: ThermalModel) -> ThermalLot:
    """The steady firing power is corrected as R was, and is that at the train's temperature."""
    correction = ramp.findings.values["thermal_resistance_C_per_W"]["mean"] / model.resistance.mean
    power = ramp.summary("firing_power_W").scaled(
        correction * train.plan.firing_rise_C / ramp.plan.firing_rise_C
    )
    if power.mean is None or power.sd is None:
        raise InputError(f"There is no firing power to work from: {power.reason}. Test more devices")
    return ThermalLot(model.tau, power.mean, power.sd, power.effective_n)

"""The `impairments:` and `interference:` sections: faults added on purpose."""

from pydantic import Field

from dmw.config.base import Decibels, Hertz, Seconds, Section


class ImpairmentsConfig(Section):
    feedback_loss: float = Field(0.0, ge=0, le=1)
    late_share: float = Field(0.0, ge=0, le=1)
    amplifier_backoff_db: Decibels | None = Field(None, ge=-20, le=60)
    iq_gain_db: Decibels = Field(0.0, ge=-10, le=10)
    iq_phase_degrees: float = Field(0.0, ge=-45, le=45)
    phase_noise_hz: Hertz = Field(0.0, ge=0, le=1e6)


class InterferenceConfig(Section):
    """A foreign transmitter that every node hears, and that listens to nobody."""

    duty_cycle: float = Field(0.0, ge=0, le=1)
    power_db: Decibels = Field(20.0, ge=-20, le=80)
    burst: Seconds = Field(0.001, ge=1e-5, le=10)

"""Where each slot of the paper's frame lies. A period is

    | control | downlink data | turnaround | uplink data or ack | mini-slots | turnaround |

and has only the slots that its control burst announces.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mac.common.rates import Rate
from mac.common.timing import Period, Timing, slot_samples
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES

MIN_TURNAROUND_SAMPLES = 32  # the access point measures its noise floor there


@dataclass(frozen=True)
class PapersTiming(Timing):
    """`data` holds the longest burst of any rate, and `ack` a station's acknowledgement."""

    REMEMBERED_PERIODS = 2

    @classmethod
    def fit(
        cls,
        rates: Sequence[Rate],
        turnaround: int = 100,
        guard: int = 16,
        with_mean: bool = False,
        signed: bool = False,
    ) -> "PapersTiming":
        """The shortest slots that hold the bursts."""
        mean_bytes = frames.MEAN_BYTES if with_mean else 0
        signature_bytes = frames.SIGNATURE_BYTES if signed else 0
        return cls(
            turnaround=max(turnaround, MIN_TURNAROUND_SAMPLES),
            guard=guard,
            control=slot_samples(frames.CONTROL_BYTES + mean_bytes + signature_bytes, guard),
            minislot=slot_samples(frames.REQUEST_BYTES + mean_bytes, guard),
            data=max(slot_samples(rate.psdu_bytes - CRC_BYTES, guard, rate.mcs) for rate in rates),
            ack=slot_samples(frames.ACK_BYTES, guard),
        )

    def period(self, slots: int, granted: bool = False, downlink: bool = False) -> Period:
        quiet = self.control + (self.data if downlink else 0)
        uplink = quiet + self.turnaround
        minislots = uplink + (self.ack if downlink else self.data if granted else 0)
        end = minislots + slots * self.minislot + self.turnaround
        return Period(self.control, quiet, uplink, minislots, end)

    def granted(self, control: frames.Control) -> list[tuple[int, bool, int]]:
        return [(control.grant, control.downlink, self.data)] if control.grant else []

    def air_time(self, control: frames.Control) -> dict[str, int]:
        return {
            "data": self.data if control.grant else 0,
            "control": self.control + (self.ack if control.downlink else 0),
            "turnaround": 2 * self.turnaround,
        }


def require_papers_frame(timing: Timing) -> None:
    """For the public `Station` and `AccessPoint`, which a user may give any settings."""
    if not isinstance(timing, PapersTiming):
        raise ValueError(
            "these settings are not for the paper's frame; `settings.method` makes their nodes, "
            "and dmw.Bench runs the filled frame too"
        )

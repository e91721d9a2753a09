"""The access point's end of one station's downlink."""

from mac.filled.adaptation import Choice
from mac.filled.forecast import Forecast, Outlook
from mac.filled.planner import Claim
from mac.filled.sender import Sender
from mac.wire.formats import RECEIPT_AGES, Report

UNKNOWN = Forecast(amplitude=1.0, spread=0.0)  # 0 dB, where only the lowest rate works
# The last receipt that can tell of a burst is heard this many periods after its grant.
OVERDUE_PERIODS = RECEIPT_AGES[-1] + 2


class Downlink:
    def __init__(self, claim: Claim, sender: Sender) -> None:
        self.claim, self.sender = claim, sender
        self._outlook: Outlook | None = None
        self._outlook_period = 0

    def choose(self, period: int) -> Choice:
        """For data that this period's control burst grants."""
        forecast = UNKNOWN
        if self._outlook:
            forecast = self._outlook.after(period + 1 - self._outlook_period)
        return self.sender.adaptation.choose(forecast)

    def prepare(self, frame: int, period: int, time: int, mean: float) -> None:
        """Bring its need and its weight up to date."""
        if self.sender.window.give_up(period, OVERDUE_PERIODS):
            self.claim.failed(period)
        choice = self.choose(period)
        self.claim.need = self.sender.need(choice, report_bytes=0)
        self.sender.weigh(frame, time, choice, mean, silent=not self.claim.waits(period))

    def wants_report(self, period: int) -> bool:
        """When a receipt is due, and again if that one is not heard."""
        window = self.sender.window
        ages = {flight.age(period) for flight in window.flights}
        if ages:
            return not ages.isdisjoint((RECEIPT_AGES[0], RECEIPT_AGES[-1]))
        return self._outlook is None and self.claim.waits(period)

    def take_report(self, period: int, report: Report) -> None:
        """From a burst that this period granted."""
        self._outlook, self._outlook_period = Outlook.from_db(report.outlook_db), period
        ended = self.sender.take_receipt(period, report.receipt)
        if any(flight.arrived for flight in ended):
            self.claim.succeeded()
        elif ended:
            self.claim.failed(period)

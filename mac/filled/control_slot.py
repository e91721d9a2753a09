"""Fits the length of the control slot to what the control bursts have held lately."""

from collections import deque

from mac.filled.timing import CONTROL_BYTES_PER_SYMBOL, FilledTiming
from mac.wire import formats
from mac.wire.frames import Control

# A station that misses a change of length may lose its lock, so the slot shrinks only slowly.
REMEMBERED_PERIODS = 32
STEP_SYMBOLS = 4
SPARE_BYTES = 2 * formats.GRANT_BYTES  # so that a link that wakes up finds a place


class ControlSlot:
    """The access point's choice of length. It has to be announced one period ahead."""

    def __init__(self, timing: FilledTiming) -> None:
        self.shortened = 0  # in symbols, of the coming control slot
        self._timing = timing
        self._wanted_bytes: deque[int] = deque(maxlen=REMEMBERED_PERIODS)

    def list_bytes(self, receipt: formats.Receipt) -> int:
        """The room for acknowledgements and grants, in the coming burst with that receipt."""
        timing = self._timing
        if not timing.most_shortened:
            return timing.list_bytes
        unused_by_receipt = timing.receipt_bytes - formats.receipt_bytes(receipt)
        room = timing.list_bytes + len(formats.RECEIPT_AGES) * unused_by_receipt
        return room - formats.LENGTHS_BYTES - CONTROL_BYTES_PER_SYMBOL * self.shortened

    def next_shortened(self, unused_bytes: int, was_too_short: bool) -> int:
        """Choose the next slot, now that the coming burst has left so much of its room unused."""
        has = self._timing.list_bytes - CONTROL_BYTES_PER_SYMBOL * self.shortened
        self._wanted_bytes.append(2 * has if was_too_short else has - unused_bytes + SPARE_BYTES)
        too_many = self._timing.list_bytes - max(self._wanted_bytes)
        steps = max(too_many // (CONTROL_BYTES_PER_SYMBOL * STEP_SYMBOLS), 0)
        return min(steps * STEP_SYMBOLS, self._timing.most_shortened)

    def sent(self, control: Control) -> None:
        """That burst went on the air, so the stations expect the length that it announced."""
        assert control.plan
        self.shortened = control.plan.next_shortened

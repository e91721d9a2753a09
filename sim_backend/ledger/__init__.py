"""The books of a run: what became of each packet, and where the air time went."""

from sim_backend.ledger.books import DeliveryError, Ledger
from sim_backend.ledger.frames import FrameLedger

__all__ = ["DeliveryError", "FrameLedger", "Ledger"]

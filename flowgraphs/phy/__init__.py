"""An 802.11a/g OFDM burst PHY. `modulate` needs only numpy; a `Receiver` needs GNU Radio."""

from flowgraphs.phy.fields import with_crc
from flowgraphs.phy.receiver import Burst, Receiver
from flowgraphs.phy.transmitter import modulate

__all__ = ["Burst", "Receiver", "modulate", "with_crc"]

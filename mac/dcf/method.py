"""DCF as an access method."""

from mac.common.method import AccessMethod
from mac.wire.ofdm import MCS

MAX_PACKET_BYTES = 2304
MAX_STATIONS = 2007  # as many as 802.11 can associate


class Dcf(AccessMethod):
    """A node that has a packet waits for idle air and a random back-off, and then sends."""

    name = "dcf"
    title = "none"
    default_mcs = tuple(range(len(MCS)))

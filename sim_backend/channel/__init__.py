"""The links between the access point and its stations, and a foreign transmitter beside them."""

from sim_backend.channel.links import Channel
from sim_backend.channel.spec import ChannelSpec

__all__ = ["Channel", "ChannelSpec"]

"""The links between the access point and its stations, and a foreign transmitter beside them."""

from sim_backend.channel.links import Channel, ChannelSpec

__all__ = ["Channel", "ChannelSpec"]

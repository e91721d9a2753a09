"""When packets arrive, and how they get into the nodes' queues."""

from sim_backend.traffic.arrivals import Traffic, TrafficSpec

__all__ = ["Traffic", "TrafficSpec"]

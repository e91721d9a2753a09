"""Bytes: the bursts on the air, and the ZeroMQ messages to a flowgraph."""

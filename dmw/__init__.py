"""Distributed Max-Weight scheduling on software-defined radios, or without them."""

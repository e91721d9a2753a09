"""Configs: their keys, how they are read and checked, and what they describe."""

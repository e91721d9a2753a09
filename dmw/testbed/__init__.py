"""Nodes on real or virtual radios: each runs alone, and their folders are merged later."""

"""Runs one node of a testbed on its radio, and writes its journal."""

"""Starts a testbed's nodes where their radios are: on this host, or on another over ssh."""

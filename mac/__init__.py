"""The MAC layer: policies, state machines, frame formats and the radio interface."""

"""The paper's frame: rounds of contention, then one data slot. See docs/protocol.md."""

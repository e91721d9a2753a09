"""The books of a run: what became of each packet, and where the air time went."""

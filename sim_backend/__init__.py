"""Everything that stands in for the world: channels, traffic, media and the slot model."""

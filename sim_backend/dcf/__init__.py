"""Runs DCF from event to event, on the channel, the loss curves and the books of `link`."""

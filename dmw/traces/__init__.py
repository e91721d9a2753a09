"""Measured SNR traces and packet captures, read as people save them."""

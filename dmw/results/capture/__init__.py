"""pcapng captures of the MAC's bursts, and the Wireshark dissector that reads them."""

from pathlib import Path

CAPTURE_STEM = "access-point"  # of the IQ recording
DISSECTOR = Path(__file__).with_name("dmw.lua")

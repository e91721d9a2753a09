"""pcapng captures of the MAC's bursts, and the Wireshark dissector that reads them."""

from pathlib import Path

DISSECTOR = Path(__file__).with_name("dmw.lua")

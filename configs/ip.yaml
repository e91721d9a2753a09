# For `dmw ip` and dmw.connect(): two stations on loopback, in the filled frame, on the wall clock.
extends: filled
backend: loopback
stations: 2
policy:
  name: tdma  # what a turn leaves is shared, and a bulk queue cannot starve a light one
mac:
  buffer: 64  # packets: five periods' worth; a longer queue only adds delay to TCP
timing:
  turnaround: 3.5 ms  # a ping takes about five periods, of two gaps each
traffic:
  packet_bytes: 1501  # a 1,500-byte datagram and its flags
channel:
  fading: rician
  snr_db: [22, 18]
  doppler_hz: 1

# For `dmw ip` and dmw.connect(): two stations on loopback, slow enough to keep to the wall clock.
backend: loopback
stations: 2
policy:
  name: dmw-ladder  # weights jump with every datagram, which dmw-rs follows only slowly
mac:
  buffer: 50  # packets; a longer queue only adds delay to TCP
phy:
  sample_rate: 1 MS/s
timing:
  turnaround: 2 ms
traffic:
  packet_bytes: 301  # five of them hold a 1,500-byte datagram
channel:
  fading: rician
  snr_db: [22, 18]
  doppler_hz: 1

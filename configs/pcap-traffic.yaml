# Replays packet times and sizes from pcap or pcapng: --set traffic.file=FILE
backend: link  # model and loopback work too
stations: 10  # each plays the whole capture, from a start of its own
frames: 2000
policy:
  initial_alpha: 10  # the queues start empty
traffic:
  file: samples/synthetic-traffic.pcap  # made up: small packets every 20 ms, and a few large ones
  packet_bytes: 300  # a larger packet is split
channel:
  fading: rayleigh
  snr_db: [18, 14]  # mean, for each half of the stations

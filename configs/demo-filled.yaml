# The filled frame on loopback: 20 stations with full queues, fading, and a host's 7 ms turnaround.
extends: filled
backend: loopback
stations: 20
frames: 300
timing:
  turnaround: 7 ms
impairments:
  late_share: 0.01  # what a small computer pays for that turnaround
traffic:
  kind: saturated
channel:
  fading: rayleigh
  snr_db: [20, 18]  # mean, for each half of the stations; Max-Weight starves much weaker ones
  doppler_hz: 1
  tap_powers_db: [0, -8]
  max_frequency_offset_hz: 10 kHz
  max_delay_samples: 2

# Near overload: short and long deadlines on near and far stations, in fading. A case for learning.
extends: filled
backend: link
stations: 10
duration: 6 s
policy:
  weight: m-lwdf
timing:
  turnaround: 5 ms
flows:
  - {name: control, packet_bytes: 200, packets_per_second: 20, deadline: 80 ms}
  - {name: video, packet_bytes: 1500, packets_per_second: 45, deadline: 250 ms}
channel:
  fading: rayleigh
  snr_db: [18, 12]
  doppler_hz: 2

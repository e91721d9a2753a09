# An office floor: 16 stations in rooms around the access point. A quarter of them walk.
extends: filled
backend: link
stations: 16
duration: 12 s
timing:
  turnaround: 7 ms
impairments:
  late_share: 0.01  # what a small computer pays for that turnaround
traffic:
  per: second
  load: 300  # packets a second over all links, which is 3.6 Mbit/s
  direction: both
channel:
  positions: {disc: 30 m}  # drawn from the seed
  path_loss: tgax-enterprise
  wall_spacing: 20 m
  carrier_hz: 5.2 GHz
  tx_power_dbm: 8
  shadowing_db: 3
  velocity: [0, 0, 0, 1.2 m/s]  # for each quarter of the stations
  doppler_hz: 1  # those who sit still fade too, because others move
  profile: tgn-d
dcf:  # Wi-Fi's best settings here, for `--set policy.name=dcf`
  rts: true
  rate_control: snr
  aggregate: 5 ms
  attempts: null

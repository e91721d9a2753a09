# The set-up of Karaca and Landfeldt (2016), section V, on the slot model.
backend: model
stations: 20
frames: 200000
policy:
  name: dmw-rs
  delta: 2
  bases: [1.1, 1.2, 2]
  collision_threshold: 7
  idle_threshold: 7
mac:
  buffer: 200
  max_rounds: 255  # the paper has no cap on the control slot
traffic:
  kind: poisson
  load: 4  # packets per frame, over all stations
  packet_bytes: 100
channel:
  fading: rates
  probabilities:  # of each rate, for each half of the stations
    - [0.15, 0.2, 0.2, 0.15, 0.3]
    - [0.25, 0.25, 0.15, 0.1, 0.25]
phy:
  sample_rate: 5 MS/s
  rates: [1, 2, 3, 4, 5]  # packets per data slot

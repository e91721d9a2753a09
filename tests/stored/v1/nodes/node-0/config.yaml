version: 1
backend: radio
stations: 1
frames: 4
warmup: 0.1
seed: 1
policy:
  name: dmw-rs
  delta: 2.0
  bases: [1.1, 1.2, 2.0]
  collision_threshold: 7
  idle_threshold: 7
  initial_alpha: 10.0
  base: 2.0
  empty_stations_contend: false
  parameters: {}
mac: {buffer: 200, max_rounds: 6, network: 1, track_stations: null, busy_margin_db: 1.5,
  request_snr_db: 10.0}
phy:
  sample_rate: 1000000.0
  rates: [1, 2, 3, 4, 5]
  mcs: [0, 2, 3, 4, 5]
  margin_db: 0.5
timing: {turnaround: 0.005, guard_samples: 16, data_slot: null}
traffic:
  kind: poisson
  load: 2.5
  per: frame
  packet_bytes: 100
  shares: [1.0]
  mean_on: 20.0
  mean_off: 80.0
  steps: []
  file: null
  speed: 1.0
  stagger: true
  repeat: true
channel:
  fading: rayleigh
  snr_db: [15.0]
  distance: [1.0]
  path_loss_exponent: 3.0
  k_factor: 4.0
  doppler_hz: 0.0
  tap_powers_db: [0.0]
  max_frequency_offset_hz: 0.0
  max_delay_samples: 0
  uplink_gain_db: 0.0
  probabilities:
  - [0.15, 0.2, 0.2, 0.15, 0.3]
  - [0.25, 0.25, 0.15, 0.1, 0.25]
  file: null
  column: null
  offset_db: 0.0
  clock: frames
  speed: 1.0
  stagger: true
  time_column: null
  date_order: null
  separator: null
  encoding: null
impairments: {feedback_loss: 0.0}
link: {ideal: false}
flowgraph: {requests: null, answers: null, timeout: 5.0}
capture: {pcap: false, iq: false, max_bytes: 100000000}
radio:
  driver: soapy
  args: ''
  stream_args: spp=500
  frequency_hz: 915000000.0
  tx_gain_db: 40.0
  rx_gain_db: 30.0
  tx_antenna: null
  rx_antenna: null
  bandwidth_hz: null
  lo_offset_hz: 0.0
  clock_source: null
  time_source: null
  backoff_db: 12.0
  tx_delay_samples: 40
  tail_samples: 64
  join_samples: 2048
  lead: 0.0003
  nodes: {}
  virtual:
    enabled: true
    speed: 0.2
    air: null
    isolate: true
    loss_db: 90.0
    leakage_loss_db: 70.0
    noise_db: -90.0
    dc_offset: 0.01
    delay_samples: 40
    nodes:
      0: {ppm: 0.0, epoch: 1700000000.0, carrier_offset_hz: 0.0, uplink_loss_db: null,
        downlink_loss_db: null}
      1: {ppm: 20.0, epoch: 0.0, carrier_offset_hz: 0.0, uplink_loss_db: 96.0, downlink_loss_db: null}
      2: {ppm: -20.0, epoch: 4293.0, carrier_offset_hz: 0.0, uplink_loss_db: null,
        downlink_loss_db: null}

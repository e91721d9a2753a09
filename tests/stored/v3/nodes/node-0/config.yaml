version: 1
backend: radio
stations: 1
frames: 8
duration: null
warmup: 0.1
seed: 1
policy:
  name: dmw-rs
  weight: queue-rate
  window: null
  delta: 2.0
  bases: [1.1, 1.2, 2.0]
  collision_threshold: 7
  idle_threshold: 7
  initial_alpha: 10.0
  base: 2.0
  empty_stations_contend: false
  parameters: {}
mac: {fill: true, spare: null, polls: null, buffer: 20, max_rounds: 8, network: 1,
  track_stations: null, busy_margin_db: 1.5, request_snr_db: 10.0}
dcf: {rts: false, attempts: 7, aggregate: 0.0, rate_control: minstrel, edca: false,
  carrier_sense_db: null}
phy:
  sample_rate: 5000000.0
  rates: [1, 2, 3, 4, 5]
  mcs: [0, 1, 2, 3, 4, 5, 6, 7]
  margin_db: 0.5
timing: {turnaround: 0.003, guard_samples: 200, data_slot: null, min_gap: null}
traffic:
  kind: poisson
  load: 2.0
  per: frame
  direction: up
  packet_bytes: 1500
  shares: [1.0]
  mean_on: 20.0
  mean_off: 80.0
  steps: []
  file: null
  speed: 1.0
  stagger: true
  repeat: true
flows:
- {name: sensor, stations: null, direction: up, kind: constant, file: null, packet_bytes: 64,
  packets_per_second: 100.0, mean_on: 0.2, mean_off: 0.8, start: 0.0, stop: null,
  priority: 1.0, deadline: 0.025, newest_only: false}
- {name: video, stations: null, direction: both, kind: poisson, file: null, packet_bytes: null,
  packets_per_second: 150.0, mean_on: 0.2, mean_off: 0.8, start: 0.0, stop: null,
  priority: 1.0, deadline: null, newest_only: false}
channel:
  fading: rayleigh
  snr_db: [15.0]
  distance: [1.0]
  path_loss_exponent: 3.0
  k_factor: 4.0
  doppler_hz: 0.0
  tap_powers_db: [0.0]
  profile: null
  delay_spread: 1.0e-07
  hidden_groups: 1
  positions: null
  path_loss: log-distance
  wall_spacing: null
  carrier_hz: 5200000000.0
  tx_power_dbm: 15.0
  noise_figure_db: 7.0
  shadowing_db: 0.0
  velocity: [0.0]
  max_frequency_offset_hz: 0.0
  max_delay_samples: 0
  uplink_gain_db: 0.0
  probabilities:
  - [0.15, 0.2, 0.2, 0.15, 0.3]
  - [0.25, 0.25, 0.15, 0.1, 0.25]
  file: null
  column: null
  unit: null
  offset_db: 0.0
  series_column: null
  series: null
  clock: frames
  speed: 1.0
  stagger: true
  time_column: null
  time_unit: null
  date_order: null
  separator: null
  encoding: null
  sheet: null
impairments: {feedback_loss: 0.0, late_share: 0.0, amplifier_backoff_db: null, iq_gain_db: 0.0,
  iq_phase_degrees: 0.0, phase_noise_hz: 0.0}
interference: {duty_cycle: 0.0, power_db: 20.0, burst: 0.001}
link: {ideal: false}
flowgraph: {requests: null, answers: null, timeout: 5.0}
capture: {pcap: false, iq: false, packets: false, max_bytes: 100000000}
radio:
  driver: uhd
  args: type=b200
  base_args: num_recv_frames=512,num_send_frames=128
  stream_args: spp=auto
  frequency_hz: 915000000.0
  tx_gain_db: 40.0
  rx_gain_db: 30.0
  tx_antenna: TX/RX
  rx_antenna: RX2
  bandwidth_hz: auto
  lo_offset_hz: 0.0
  clock_source: internal
  time_source: internal
  backoff_db: 12.0
  tx_delay_samples: usrp-b2xx
  tail_samples: 64
  join_samples: 2048
  block_samples: auto
  lead_in: 0.0004
  lead: 0.0003
  host: null
  command: dmw
  nodes: {}
  virtual:
    enabled: true
    device: usrp-b2xx
    speed: 0.03
    air: null
    isolate: true
    loss_db: 90.0
    leakage_loss_db: 70.0
    noise_db: -90.0
    dc_offset: 0.01
    delay_samples: null
    nodes: {}
  emulate_channel: false

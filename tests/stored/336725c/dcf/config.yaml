version: 1
backend: link
stations: 6
frames: null
duration: 0.3
warmup: 0.1
seed: 1
policy:
  name: dcf
  weight: m-lwdf
  window: null
  delta: 2.0
  bases: [1.1, 1.2, 2.0]
  collision_threshold: 7
  idle_threshold: 7
  initial_alpha: null
  base: 2.0
  empty_stations_contend: false
  parameters: {}
mac: {fill: true, spare: null, polls: null, buffer: 10, max_rounds: 64, network: 1,
  track_stations: null, busy_margin_db: 1.5, request_snr_db: 10.0}
dcf: {rts: false, attempts: 7, aggregate: 0.0, rate_control: minstrel, edca: false}
phy:
  sample_rate: 5000000.0
  rates: [1, 2, 3, 4, 5]
  mcs: [0, 1, 2, 3, 4, 5, 6, 7]
  margin_db: 0.5
timing: {turnaround: 0.005, guard_samples: 16, data_slot: null, min_gap: null}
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
- name: voice
  stations: [1, 2, 3, 4]
  direction: both
  kind: constant
  file: null
  packet_bytes: 160
  packets_per_second: 50.0
  mean_on: 0.2
  mean_off: 0.8
  start: 0.0
  stop: null
  priority: 1.0
  deadline: 0.1
  newest_only: false
- name: bulk
  stations: [5, 6]
  direction: up
  kind: saturated
  file: null
  packet_bytes: 1500
  packets_per_second: null
  mean_on: 0.2
  mean_off: 0.8
  start: 0.25
  stop: null
  priority: 1.0
  deadline: null
  newest_only: false
channel:
  fading: rician
  snr_db: [25.0]
  distance: [1.0]
  path_loss_exponent: 3.0
  k_factor: 10.0
  doppler_hz: 1.0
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
impairments: {feedback_loss: 0.0, amplifier_backoff_db: null, iq_gain_db: 0.0, iq_phase_degrees: 0.0,
  phase_noise_hz: 0.0}
interference: {duty_cycle: 0.0, power_db: 20.0, burst: 0.001}
link: {ideal: false}
flowgraph: {requests: null, answers: null, timeout: 5.0}
capture: {pcap: false, iq: false, packets: true, max_bytes: 100000000}
radio:
  driver: uhd
  args: ''
  base_args: ''
  stream_args: ''
  frequency_hz: null
  tx_gain_db: null
  rx_gain_db: null
  tx_antenna: null
  rx_antenna: null
  bandwidth_hz: null
  lo_offset_hz: 0.0
  clock_source: null
  time_source: null
  backoff_db: 12.0
  tx_delay_samples: 0
  tail_samples: 64
  join_samples: 2048
  block_samples: auto
  lead_in: 0.0
  lead: 0.0003
  host: null
  command: dmw
  nodes: {}
  virtual:
    enabled: false
    device: generic
    speed: 0.2
    air: null
    isolate: true
    loss_db: 90.0
    leakage_loss_db: 70.0
    noise_db: -90.0
    dc_offset: 0.01
    delay_samples: 0
    nodes: {}
  emulate_channel: false

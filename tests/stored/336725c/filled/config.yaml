version: 1
backend: link
stations: 3
frames: null
duration: 0.4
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
  initial_alpha: null
  base: 2.0
  empty_stations_contend: false
  parameters: {}
mac: {fill: true, spare: null, polls: null, buffer: 200, max_rounds: 64, network: 1,
  track_stations: null, busy_margin_db: 1.5, request_snr_db: 10.0}
dcf: {rts: true, attempts: null, aggregate: 0.005, rate_control: snr, edca: false}
phy:
  sample_rate: 5000000.0
  rates: [1, 2, 3, 4, 5]
  mcs: [0, 1, 2, 3, 4, 5, 6, 7]
  margin_db: 0.5
timing: {turnaround: 0.01, guard_samples: 16, data_slot: null, min_gap: null}
traffic:
  kind: poisson
  load: 300.0
  per: second
  direction: both
  packet_bytes: 1500
  shares: [1.0]
  mean_on: 20.0
  mean_off: 80.0
  steps: []
  file: null
  speed: 1.0
  stagger: true
  repeat: true
flows: []
channel:
  fading: rayleigh
  snr_db: [15.0]
  distance: [1.0]
  path_loss_exponent: 3.0
  k_factor: 4.0
  doppler_hz: 1.0
  tap_powers_db: [0.0]
  profile: tgn-d
  delay_spread: 1.0e-07
  hidden_groups: 1
  positions: {disc: 30.0}
  path_loss: tgax-enterprise
  wall_spacing: 20.0
  carrier_hz: 5200000000.0
  tx_power_dbm: 8.0
  noise_figure_db: 7.0
  shadowing_db: 3.0
  velocity: [0.0, 0.0, 0.0, 1.2]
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
capture: {pcap: false, iq: false, packets: false, max_bytes: 100000000}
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

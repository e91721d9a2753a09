# A testbed rehearsal: three node processes on the virtual radio, through gr-uhd.
backend: radio
stations: 2
frames: 150
policy:
  name: dmw-rs
  initial_alpha: 10  # the queues start empty
mac:
  max_rounds: 6  # a frame in which nobody has a packet lasts this many rounds
phy:
  sample_rate: 1 MS/s
timing:
  turnaround: 5 ms
traffic:
  load: 2.5  # packets per frame: half of what the highest rate carries
radio:
  driver: uhd
  frequency_hz: 915 MHz
  tx_gain_db: 40
  rx_gain_db: 30
  stream_args: spp=500  # samples per packet
  tx_delay_samples: 40  # takes out the devices' delay, below
  virtual:
    enabled: true
    speed: 0.2  # the radios' clocks run five times slower than the wall clock
    delay_samples: 40
    nodes:  # each station's clock is 20 ppm from the access point's: 18.3 kHz at this carrier
      0: {ppm: 0, epoch: 1.7e9}
      1: {ppm: 20, uplink_loss_db: 96}
      2: {ppm: -20, epoch: 4293}  # passes 2^32 samples two seconds in

# USRP B200, B210 and B200mini, through UHD.
# Not yet run on hardware. Put `extends: usrp-b2xx` and your own keys in a file; see docs/testbed.md.
backend: radio
stations: 2  # the highest station id
frames: 10000
policy:
  initial_alpha: 10  # the queues start empty
mac:
  network: 1  # another number keeps a second testbed apart
  max_rounds: 8  # a frame in which nobody has a packet lasts this many rounds
traffic:
  load: 2.5  # packets per frame, over all stations
timing:
  turnaround: 8 ms  # a small host's and this device's; `dmw survey` measures yours
  guard_samples: 200  # room for an error in radio.tx_delay_samples; `dmw survey` measures both
phy:
  sample_rate: 1 MS/s  # UHD picks a master clock that it divides
radio:
  frequency_hz: null  # SET THIS: 70 MHz to 6 GHz
  tx_gain_db: null  # SET THIS: 0 to 89.75; about 60 for one room, or for 40 dB of attenuators
  rx_gain_db: null  # SET THIS: 0 to 76; begin near 40, and `dmw survey` corrects it
  driver: uhd
  args: type=b200  # with several on one host, add serial=... under `nodes`
  base_args: num_recv_frames=512,num_send_frames=128  # UHD's own 16 overflow in a short stall
  stream_args: spp=auto  # samples per packet: 0.4 ms of them
  lead_in: 0.4 ms  # zeros before each burst, while the transmitter switches on
  tx_antenna: TX/RX
  rx_antenna: RX2  # needs an antenna or cable of its own
  bandwidth_hz: auto  # UHD's own filter is some 40 MHz wide, and lets neighbouring carriers in
  clock_source: internal  # or external (10 MHz), or gpsdo
  time_source: internal  # the nodes need no common time
  # nodes:
  #   1: {args: "type=b200,serial=YOURS", rx_gain_db: 40}
  tx_delay_samples: usrp-b2xx  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: usrp-b2xx

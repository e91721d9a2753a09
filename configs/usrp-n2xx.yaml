# USRP N200 and N210 with a full-duplex daughterboard, through UHD.
# Not yet run on hardware. Put `extends: usrp-n2xx` and your own keys in a file; see docs/testbed.md.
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
  sample_rate: 1 MS/s  # 100 MS/s over an even integer
radio:
  frequency_hz: null  # SET THIS: within the daughterboard's range
  tx_gain_db: null  # SET THIS: 0 to 31.5 on SBX and UBX; begin at 0, with attenuators
  rx_gain_db: null  # SET THIS: 0 to 31.5 on SBX and UBX; begin near 15
  driver: uhd
  args: type=usrp2  # with several on the network, add addr=... under `nodes`
  tx_antenna: TX/RX
  rx_antenna: RX2
  lo_offset_hz: auto  # follows phy.sample_rate, and keeps the oscillator's leakage out of the signal
  clock_source: internal  # or external (10 MHz), or gpsdo
  # nodes:
  #   1: {args: "addr=192.168.10.3"}
  tx_delay_samples: usrp-n2xx  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: usrp-n2xx
    loss_db: 55

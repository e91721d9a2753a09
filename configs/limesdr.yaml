# LimeSDR, through SoapySDR (apt: soapysdr-module-lms7).
# Not yet run on hardware. Put `extends: limesdr` and your own keys in a file; see docs/testbed.md.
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
  turnaround: 10 ms  # a small host's and this device's; `dmw survey` measures yours
  guard_samples: 200  # room for an error in radio.tx_delay_samples; `dmw survey` measures both
phy:
  sample_rate: 2 MS/s
radio:
  frequency_hz: null  # SET THIS: within your board's range
  tx_gain_db: null  # SET THIS: begin near 20, with attenuators
  rx_gain_db: null  # SET THIS: begin near 30
  driver: soapy
  args: driver=lime  # with several on one host, add serial=... under `nodes`
  stream_args: latency=0  # the smallest USB transfers
  tx_antenna: BAND1  # up to 1.9 GHz; BAND2 above
  rx_antenna: LNAW  # wide band; or LNAL, LNAH
  bandwidth_hz: auto  # follows phy.sample_rate; the driver calibrates for it when the streams start
  lead: 2 ms  # the driver's clock reading is that of the last packet, up to 1 ms old
  tx_delay_samples: limesdr  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: limesdr
    loss_db: 70

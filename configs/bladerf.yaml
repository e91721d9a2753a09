# bladeRF and bladeRF 2.0 micro, through SoapySDR (apt: soapysdr-module-bladerf).
# Not yet run on hardware. Put `extends: bladerf` and your own keys in a file; see docs/testbed.md.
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
  rx_gain_db: null  # SET THIS: begin near 30; automatic gain is switched off
  driver: soapy
  args: driver=bladerf  # with several on one host, add serial=... under `nodes`
  stream_args: buflen=2048,buffers=256  # the smallest buffers: the driver rounds up to 2,048
  tx_antenna: TX  # the first channel's connector
  rx_antenna: RX
  bandwidth_hz: auto  # follows phy.sample_rate
  lead: 1 ms  # this device sends a late burst anyway, so the host must hold it back
  # clock_source: ref_in  # the 2.0's reference input; needs SoapyBladeRF 0.4.2
  tx_delay_samples: bladerf  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: bladerf
    loss_db: 70

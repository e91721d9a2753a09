# ADALM-Pluto with the timestamping firmware, through that firmware's own SoapySDR driver.
# Not yet run on hardware. Put `extends: pluto` and your own keys in a file; see docs/radios.md.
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
  turnaround: 15 ms  # a small host's and this device's; `dmw survey` measures yours
  guard_samples: 200  # room for an error in radio.tx_delay_samples; `dmw survey` measures both
phy:
  sample_rate: 2.5 MS/s  # below 2.1 the driver may decimate in the FPGA, which its stamps ignore
radio:
  frequency_hz: null  # SET THIS: 325 MHz to 3.8 GHz
  tx_gain_db: null  # SET THIS: 0 to 89; begin near 50, with attenuators
  rx_gain_db: null  # SET THIS: 0 to 73; begin near 30; automatic gain is switched off
  driver: soapy
  # With several on one host, add driver=plutosdr,uri=usb:... under `nodes`; `iio_info -s` lists them.
  args: driver=plutosdr
  base_args: direct=1,timestamp_every=4096
  bandwidth_hz: auto  # follows phy.sample_rate
  lead: 4 ms  # the clock reading is that of the last block received, and USB lies between
  tx_delay_samples: pluto  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: pluto
    leakage_loss_db: 85  # at the gains above, its own bursts would otherwise clip

# USRP X300 and X310 with a full-duplex daughterboard in slot A, through UHD.
# Not yet run on hardware. Put `extends: usrp-x3xx` and your own keys in a file; see docs/testbed.md.
extends: usrp-n2xx  # the same daughterboards, so the same ports and gains
phy:
  sample_rate: 1 MS/s  # 200 MS/s over an even integer
radio:
  frequency_hz: null  # SET THIS: within the daughterboard's range
  tx_gain_db: null  # SET THIS: 0 to 31.5 on SBX and UBX; begin at 0, with attenuators
  rx_gain_db: null  # SET THIS: 0 to 31.5 on SBX and UBX; begin near 15
  args: type=x300  # with several on the network, add addr=... under `nodes`
  # If a burst reaches this device late, its later packets may still go out, inside their slot.
  tx_delay_samples: usrp-x3xx  # this device's usual delay, at phy.sample_rate
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: usrp-x3xx

# LimeSDR Mini, through SoapySDR (apt: soapysdr-module-lms7).
# Not yet run on hardware. Put `extends: limesdr-mini` and your own keys in a file; see docs/testbed.md.
extends: limesdr
radio:
  frequency_hz: null  # SET THIS: within your board's range
  tx_gain_db: null  # SET THIS: begin near 20, with attenuators
  rx_gain_db: null  # SET THIS: begin near 30
  tx_antenna: Auto  # by frequency; BAND1 and BAND2 are the other way round from the LimeSDR's
  rx_antenna: Auto
  virtual:  # for a rehearsal, with `--set radio.virtual.enabled=true`
    device: limesdr-mini

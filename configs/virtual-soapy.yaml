# A testbed rehearsal: three node processes on the virtual radio, through SoapySDR.
extends: virtual-uhd
radio:
  driver: soapy

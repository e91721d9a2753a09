id: dmw_air
label: DMW Air
category: '[DMW]'
flags: [python]

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}

templates:
  imports: import flowgraphs.loopback.air
  make: flowgraphs.loopback.air.AirBlock()

documentation: |-
  Sends each burst through its fading link, adds up those that overlap, and adds noise of power 1.
  The channel comes from the MAC's config.

  The output is a PDU of complex samples: the listen windows, one behind the other.

file_format: 1

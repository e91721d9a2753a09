id: dmw_transmitter
label: DMW Transmitter
category: '[DMW]'
flags: [python]

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}

templates:
  imports: import flowgraphs.loopback.transmitter
  make: flowgraphs.loopback.transmitter.TransmitterBlock()

documentation: |-
  Modulates the transmit requests of each batch as 802.11a/g bursts of power 1.

  The output is a PDU of complex samples: the bursts, one behind the other. The requests travel
  with it under the key "records".

file_format: 1

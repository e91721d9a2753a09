id: dmw_radio_server
label: DMW Radio Server
category: '[DMW]'
flags: [python]

parameters:
- id: usrp
  label: USRP Source ID
  dtype: name
  default: usrp_source

inputs:
- {domain: message, id: in}
- {domain: stream, dtype: complex, label: rx}
- {domain: message, id: async_msgs}

outputs:
- {domain: message, id: out}
- {domain: stream, dtype: complex, label: tx}

templates:
  imports: import flowgraphs.radio.companion
  make: flowgraphs.radio.companion.RadioServer(self.${usrp})

documentation: |-
  The transmitter and receiver of one node, on a USRP's clock. It serves a MAC Link through the
  ports in and out.

  Name the USRP Source that feeds rx: it gives the time and the sample rate. Connect tx to a USRP
  Sink whose TSB tag name is packet_len, and that sink's async_msgs back here, to count late bursts.

file_format: 1

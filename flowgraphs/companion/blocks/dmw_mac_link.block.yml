id: dmw_mac_link
label: DMW MAC Link
category: '[DMW]'
flags: [python]

parameters:
- id: requests
  label: Requests Address
  dtype: string
  default: tcp://127.0.0.1:5555
- id: answers
  label: Answers Address
  dtype: string
  default: tcp://127.0.0.1:5556

inputs:
- {domain: message, id: answers}

outputs:
- {domain: message, id: requests}

templates:
  imports: import flowgraphs.link
  make: flowgraphs.link.MacLink(${requests}, ${answers})

documentation: |-
  Binds two ZeroMQ sockets for a dmw MAC. Give the MAC the same addresses, as flowgraph.requests
  and flowgraph.answers. Malformed messages are counted and go no further.

  Every message from the port requests must come back to the port answers.

file_format: 1

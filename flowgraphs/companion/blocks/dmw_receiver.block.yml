id: dmw_receiver
label: DMW Receiver
category: '[DMW]'
flags: [python]

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}
- {domain: message, id: samples, optional: true}
- {domain: message, id: points, optional: true}

templates:
  imports: import flowgraphs.loopback.receiver
  make: flowgraphs.loopback.receiver.ReceiverBlock()

documentation: |-
  Finds and decodes the bursts in each listen window, and answers the batch.

  For displays, up to five times a second, "samples" gives a burst that the access point decoded
  and "points" gives its equalised constellation. Both are PDUs of complex samples.

file_format: 1

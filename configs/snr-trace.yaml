# Replays measured SNR from a CSV file: --set channel.file=FILE --set channel.column=NAME
backend: link  # model and loopback work too
stations: 10
frames: 2000
policy:
  initial_alpha: 10  # the queues start empty
traffic:
  load: 1.5  # packets per frame, over all stations
channel:
  file: samples/synthetic-snr.csv  # made up, to show the format
  fading: none  # the trace alone; rayleigh or rician fades around it
  clock: frames  # one sample a frame; `time` follows the file's time stamps

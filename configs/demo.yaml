# An access point and 20 stations, as IQ samples through GNU Radio and a fading channel.
backend: loopback
stations: 20
frames: 1500
policy:
  name: dmw-rs
  initial_alpha: 10  # the queues start empty
traffic:
  load: 3.5  # packets per frame, over all stations
channel:
  fading: rayleigh
  snr_db: [18, 14]  # mean, for each half of the stations
  doppler_hz: 20
  tap_powers_db: [0, -8]
  max_frequency_offset_hz: 10 kHz
  max_delay_samples: 2

"""`dmw compare`: all policies against turnaround, Doppler, stations, packet size and SNR."""

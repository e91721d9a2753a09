"""`dmw compare`: all policies in both frames, against load, turnaround, Doppler and more."""

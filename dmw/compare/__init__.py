"""`dmw compare`: all policies against turnaround, Doppler, stations and packet size."""

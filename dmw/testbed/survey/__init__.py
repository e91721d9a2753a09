"""`dmw survey`: measures every link of a testbed, and finds its gains, delays and turnaround."""

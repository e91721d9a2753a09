"""Serves a Receiver from GNU Radio's Python to the tests, which run in another.

Arrays cross as bytes: the two sides have different versions of numpy.
"""

import pickle
import sys

import numpy as np

from flowgraphs.phy import Receiver

points = []
receiver = Receiver(on_points=lambda values: points.append(values.tolist()))
while sys.stdin.buffer.peek(1):
    shape, data = pickle.load(sys.stdin.buffer)
    points.clear()
    bursts = receiver.receive(np.frombuffer(data, np.complex64).reshape(shape))
    pickle.dump((bursts, points[:1]), sys.stdout.buffer)
    sys.stdout.flush()

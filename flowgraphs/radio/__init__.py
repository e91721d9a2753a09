"""The flowgraph of one node on a real or virtual radio."""

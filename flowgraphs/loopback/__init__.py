"""One flowgraph for all nodes: MAC link -> transmitter -> air -> receiver -> MAC link."""

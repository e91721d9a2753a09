"""A network that carries real data: the Python API and IP."""

"""Ready-made experiments: the paper's figure, and a comparison of all policies."""

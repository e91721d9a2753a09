"""What carries bursts between simulated nodes: `link` by loss curves, and `air` as samples."""

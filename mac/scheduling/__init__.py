"""Who is served: policies, weights, and the two sides of a contention."""

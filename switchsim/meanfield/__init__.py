"""Models without their noise: steady states, bifurcations, and the theorems on degenerate ones."""

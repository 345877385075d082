"""Models, sampling and convergence."""

"""The community as it was counted, which is taken to be at an equilibrium."""

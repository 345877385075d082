format_version: 1
description: The power law with Student-t scatter, so that a few freak censuses carry less weight.
extends: power-law.yaml
likelihood: student-t
priors:
  degrees_of_freedom:
    distribution: lognormal
    median: 12
    log_sd: 0.9
    reason: From very heavy tails (2) to as good as Normal (70).

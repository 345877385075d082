format_version: 1
description: >-
  Herd density as a power of density, partially pooled across the species of one community. It is
  the power law seen the other way: the herd exponent is 1 minus the exponent of group size.
extends: power-law.yaml
priors:
  intercept_sd:
    distribution: half_normal
    sd: 1
    reason: Species of one guild, counted in one way, differ less than birds and mammals do.

format_version: 1
description: Log group size is linear in density.
extends: power-law.yaml
form: log-linear
priors:
  slope:
    distribution: normal
    mean: 0
    sd: 1
    reason: One more animal per km² seldom multiplies group size by more than 7.
  slope_sd:
    distribution: half_normal
    sd: 1
    reason: The slope scales with a taxon's range of density, which differs widely among taxa.

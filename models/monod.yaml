format_version: 1
description: >-
  Group size saturates: it is the largest size × N / (half-saturation density + N). The intercept
  is the log of the largest size.
extends: power-law.yaml
form: monod
priors:
  intercept:
    distribution: normal
    mean: 2.5
    sd: 2
    reason: Groups level off at anything from 1 to 600 animals.
  log_half_saturation:
    distribution: normal
    mean: 0
    sd: 3
    reason: Half the largest size is reached at anything from 0.003 to 400 animals per km².
  log_half_saturation_sd:
    distribution: half_normal
    sd: 2
    reason: Taxa live at densities that differ by orders of magnitude.

format_version: 1
description: >-
  The power law on true density, a latent variable measured with the error in density_se. That
  error must be independent of the group sizes; if both come from the same sightings, use counts.
extends: power-law.yaml
density_error: true
priors:
  log_density:
    distribution: normal
    mean: 1
    sd: 4
    reason: A taxon's typical density may be anything from 0.001 to 7,000 per km².
  log_density_sd:
    distribution: lognormal
    median: 1
    log_sd: 0.7
    reason: A taxon's true density varies among censuses by a factor of 1.3 to 50.

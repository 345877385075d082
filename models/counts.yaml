format_version: 1
description: >-
  The power law between true density and true mean group size, with the noise of counting modelled:
  Poisson numbers of groups, seasonal absence, and sizes that vary on the log scale.
extends: power-law.yaml
form: counts
priors:
  scatter:
    distribution: lognormal
    median: 0.15
    log_sd: 1.2
    reason: >-
      The SD of true log size about the line, as a share of the SD of log density: from 0.01 to
      1.5, with enough weight near zero that noise is not taken for scatter.
  scatter_spread:
    distribution: half_normal
    sd: 0.5
    reason: One taxon may have two or three times the scatter of the typical one.
  log_herd_density:
    distribution: normal
    mean: -2
    sd: 3
    reason: From one group in 2,500 km² to 50 groups per km².
  herd_sd:
    distribution: lognormal
    median: 0.7
    log_sd: 0.7
    reason: Where a typical taxon is present, its herd density varies by a factor of 1.2 to 15.
  herd_sd_spread:
    distribution: half_normal
    sd: 0.5
    reason: Migrants may vary two or three times as much as residents.
  absence:
    distribution: beta
    a: 1.5
    b: 6
    reason: Most taxa are resident, but migrants may be away from half the censuses or more.
  log_size:
    distribution: normal
    mean: 1.5
    sd: 2
    reason: The geometric mean group is anything from 1 to 200 animals.
  size_sd:
    distribution: lognormal
    median: 0.9
    log_sd: 0.6
    reason: Within a census, group sizes vary by a factor of 1.3 to 20.
  thinning:
    distribution: beta
    a: 1
    b: 1
    reason: >-
      As mean size falls, groups may all shrink in proportion (0) or lose members at random (1).
      The data hardly say which, so the doubt is carried into the exponent.

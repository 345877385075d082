format_version: 1
predator: Wolf
shared:
  predator_group_size:
    value: 6
    status: assumed
    source: Illustrative.
  search_rate:
    value: 6
    status: assumed
    source: Illustrative.
  capture_time:
    value: 0.1
    status: assumed
    source: Illustrative.
  digestion_time:
    value: 15
    status: assumed
    source: Illustrative.
  conversion:
    value: 0.03
    status: assumed
    source: Illustrative.
  mortality:
    value: 0.0008
    status: assumed
    source: Illustrative.
prey:
  Elk:
    carrying_capacity:
      distribution: lognormal
      median: 1
      log_sd: 0.3
      status: assumed
      source: Illustrative.

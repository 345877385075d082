# An example of the format. Every number is assumed, for illustration; none is a measurement.
format_version: 1
predator: Wolf
shared:
  predator_group_size: {distribution: uniform, lower: 4, upper: 10, status: assumed, source: Illustrative.}
  search_area: {distribution: lognormal, median: 30, log_sd: 0.3, status: assumed, source: Illustrative.}
  digestion_per_kg: {value: 0.1, status: assumed, source: Illustrative.}
  conversion_per_kg: {value: 0.0002, status: assumed, source: Illustrative.}
  mortality: {value: 0.0008, status: assumed, source: Illustrative.}
  predator_density: {value: 0.02, status: assumed, source: Illustrative.}
each_prey:
  preference: {value: 1, status: assumed, source: Illustrative.}
  success: {distribution: beta, a: 4, b: 16, status: assumed, source: Illustrative.}
  capture_time: {value: 0.1, status: assumed, source: Illustrative.}
  herd_exponent: {distribution: normal, mean: 0.6, sd: 0.08, status: assumed, source: Illustrative.}
prey:
  Elk:
    body_mass: {value: 240, status: assumed, source: Illustrative.}
    meat: {value: 150, status: assumed, source: Illustrative.}
    herd_coefficient: {value: 0.05, status: assumed, source: Illustrative.}
    carrying_capacity: {distribution: lognormal, median: 8, log_sd: 0.3, status: assumed, source: Illustrative.}
  Deer:
    body_mass: {value: 65, status: assumed, source: Illustrative.}
    meat: {value: 40, status: assumed, source: Illustrative.}
    herd_coefficient: {value: 0.2, status: assumed, source: Illustrative.}
    carrying_capacity: {distribution: lognormal, median: 5, log_sd: 0.3, status: assumed, source: Illustrative.}

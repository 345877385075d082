format_version: 1
title: A simulated survey by two teams, with a community
seed: 3
headline: corrected
sampling: {draws: 500}
data:
  survey:
    file: sightings.csv
    columns: {study: team}
    units: {distance: m, effort: km}
    detection: half-normal
    max_distance: 200
    within: season
    taxa_file: taxa.csv
    exponent_by: simulated_mass
fits:
  plain: {data: survey, model: power-law}
  corrected: {data: survey, model: counts}
systems:
  wolves:
    parameters: wolves.yaml
    fit: corrected
    fit_reason: it is the headline
    baseline: plain
    cases:
      solitary: {predator_group_size: 1}
    maps:
      capacity:
        x: {parameter: carrying_capacity, from: 0.1, to: 1000, steps: 12}
        y: {parameter: mortality, from: 0.0001, to: 0.003, steps: 10}
        scenarios: [both, predators, solitary]

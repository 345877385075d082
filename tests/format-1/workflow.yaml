format_version: 1
title: A fixture of format version 1
seed: 1
sampling: {chains: 4, draws: 300, tune: 600, target_accept: 0.95}
data:
  own: {file: summaries.csv, status: simulated}
fits:
  own: {data: own, model: model.yaml, influence: false}
systems:
  wolves:
    parameters: wolves.yaml
    fit: own
    maps:
      capacity:
        x: {parameter: carrying_capacity, from: 0.1, to: 100, steps: 12}
        y: {parameter: mortality, from: 0.0001, to: 0.003, steps: 12}

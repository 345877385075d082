format_version: 1
title: Wolves, elk and deer (an illustration)
out: reports/wolves
systems:
  wolves:
    title: Wolves
    parameters: wolves.yaml
    maps:
      capacity:
        x: {parameter: carrying_capacity, from: 0.1, to: 1000}
        y: {parameter: mortality, from: 0.0001, to: 0.003}
        scenarios: [both, predators]

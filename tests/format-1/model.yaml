format_version: 1
description: Group size is a power of density, with an exponent for each class, correlated
  taxon intercepts and exponents, and a partially pooled residual SD for each taxon.
form: power-law
likelihood: normal
residual: per-taxon
priors:
  exponent:
    distribution: normal
    mean: 5/12
    sd: 0.5
    reason: Midway between 1/3 and 1/2, so it favours neither, and wide enough to
      hold 0 and 1.
  exponent_sd:
    distribution: half_normal
    sd: 0.3
    reason: Taxa may share one exponent, or span the whole range from 0 to 1.
  intercept:
    distribution: normal
    mean: 1.5
    sd: 2
    reason: At 1 animal per km², anything from solitary animals to herds of 200.
  intercept_sd:
    distribution: half_normal
    sd: 1.5
    reason: At one density, taxa may differ in group size by a factor of 20 or more.
  correlation:
    distribution: lkj
    eta: 2
    reason: Either sign, with mild doubt about a perfect tie between intercept and
      exponent.
  data_type_effect:
    distribution: normal
    mean: 0
    sd: 2
    reason: A count is a density times an unknown area, which can move the intercept
      a long way.
  residual_sd:
    distribution: half_normal
    sd: 1
    reason: A census's mean size is seldom more than a factor of 7 from its taxon's
      line.
  residual_spread:
    distribution: half_normal
    sd: 0.5
    reason: One taxon may be two or three times as noisy as the typical one.

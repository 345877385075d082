# Tigers and four prey at Nagarahole. Prey densities and herds come from that survey. We have no
# count of its tigers and no diet of its own, so this shows the method and is not an assessment.
format_version: 1
predator: Tiger
shared:
  predator_density:
    distribution: uniform
    lower: 3.2
    upper: 16.8
    unit: per 100 km²
    status: assumed
    source: The range over eleven Indian reserves in Karanth et al. 2004, PNAS 101:4854. We have no figure for this one.
  kill_rate:
    distribution: lognormal
    median: 45
    log_sd: 0.15
    unit: per year
    status: assumed
    source: A tigress makes about 45 kills a year (Sunquist 1981, read second-hand). We take that for every tiger here, and the spread is ours.
  other_food:
    distribution: uniform
    lower: 0.1
    upper: 0.4
    status: assumed
    source: For the prey that the survey lacks, such as wild pig. We have no figure.
  mortality:
    distribution: uniform
    lower: 0.1
    upper: 0.3
    unit: per year
    status: assumed
    source: A range about the lions' 0.22. We have no figure for tigers.
each_prey:
  local_diet_factor:
    distribution: lognormal
    median: 1
    log_sd: 0.5
    status: assumed
    source: The diet is a mean over many sites, and one site may differ by a factor of 2 or 3.
prey:
  Chital:
    jacobs_index: &index
      distribution: normal
      mean: -0.18
      sd: 0.08
      status: published
      source: The mean over sites and its SE, in Hayward's compilation for tigers, read second-hand.
    body_mass: &mass
      value: 45.5
      status: published
      source: Adult mass in Myhrvold et al. 2015, Ecology 96:3109. The match of names is model-labelled.
  Sambar:
    jacobs_index: {<<: *index, mean: 0.35, sd: 0.08}
    body_mass: {<<: *mass, value: 178}
  Gaur:
    jacobs_index: {<<: *index, mean: -0.30, sd: 0.21}
    body_mass: {<<: *mass, value: 813}
  Langur:
    jacobs_index: {<<: *index, mean: -0.87, sd: 0.06}
    body_mass: {<<: *mass, value: 12.7}

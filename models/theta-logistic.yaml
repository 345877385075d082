format_version: 1
description: Theta-logistic growth between the censuses of one population, with process noise.
form: theta-logistic
priors:
  growth_rate:
    distribution: lognormal
    median: 0.0007
    log_sd: 1
    reason: Per day; 0.04 to 1.8 per year spans elephants to small antelope.
  carrying_capacity:
    distribution: lognormal
    median: 20
    log_sd: 2
    reason: From 0.4 to 1,000 animals per km².
  theta:
    distribution: lognormal
    median: 1.5
    log_sd: 1
    reason: From 0.2 to 10, which holds the plain logistic (1) and sharply bent growth.
  noise_sd:
    distribution: half_normal
    sd: 0.3
    reason: In a year, chance and counting error seldom change a census by more than 80%.

# @package _global_
# How often the bound and the interval hold the true noise level, and how tightly.
#   ordframe experiment=noise_coverage
defaults:
  - override /analyzer: calibration
  - override /hydra/launcher: joblib

analyzer:
  n_records: 1000
  methods: [monte_carlo]
  scenarios: [bound, interval]

figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      benchmark: henon,logistic,lorenz
      n: 2000,8000

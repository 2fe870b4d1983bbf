# @package _global_
# Entropy and complexity of the Lorenz model against the delay.
#   ordframe experiment=lorenz_delay
defaults:
  - override /model: lorenz
  - override /analyzer: profile
  - override /hydra/launcher: joblib

n: 1000000
model:
  dt: 0.01
noise:
  level: 0

figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      embedding.tau: range(1,41)

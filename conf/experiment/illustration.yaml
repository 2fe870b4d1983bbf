# @package _global_
# The Lorenz model with and without noise, for the paper's first figure.
#   ordframe experiment=illustration
defaults:
  - override /model: lorenz
  - override /analyzer: [profile, premise]

model:
  dt: 0.04
embedding:
  tau: 3
noise:
  level: 0.3
analyzer:
  levels: [0.3]
figures: false

# @package _global_
# Lorenz at d=5, sampled every 0.1.
defaults:
  - override /model: lorenz

embedding:
  d: 5
  tau: 1

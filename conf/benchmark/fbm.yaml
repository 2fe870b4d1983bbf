# @package _global_
# Fractional Brownian motion at d=4, with noise of half an increment.
defaults:
  - override /model: fbm

embedding:
  d: 4
  tau: 1
noise:
  level: 0.5

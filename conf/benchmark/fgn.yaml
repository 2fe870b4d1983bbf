# @package _global_
# Fractional Gaussian noise at d=4.
defaults:
  - override /model: fgn

embedding:
  d: 4
  tau: 1

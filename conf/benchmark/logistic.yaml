# @package _global_
# The logistic map at d=6.
defaults:
  - override /model: logistic

embedding:
  d: 6
  tau: 1

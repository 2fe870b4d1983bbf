# @package _global_
# Ornstein-Uhlenbeck at d=5, sampled every 0.1.
defaults:
  - override /model: ou

embedding:
  d: 5
  tau: 1

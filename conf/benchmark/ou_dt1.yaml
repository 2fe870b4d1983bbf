# @package _global_
# Ornstein-Uhlenbeck at d=5, sampled every 1.
defaults:
  - override /model: ou

embedding:
  d: 5
  tau: 1
model:
  dt: 1.0

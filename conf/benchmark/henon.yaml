# @package _global_
# Hénon at d=5.
defaults:
  - override /model: henon

embedding:
  d: 5
  tau: 1

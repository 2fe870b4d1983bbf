# @package _global_
# P09 at d=5, with a delay of 10 kyr.
defaults:
  - override /model: p09

embedding:
  d: 5
  tau: 10

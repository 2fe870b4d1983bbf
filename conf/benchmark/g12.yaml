# @package _global_
# G12 at d=5, with a delay of 10 kyr.
defaults:
  - override /model: g12

embedding:
  d: 5
  tau: 10

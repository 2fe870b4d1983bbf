# @package _global_
# DW at d=5, with a delay of 10 kyr.
defaults:
  - override /model: dw

embedding:
  d: 5
  tau: 10

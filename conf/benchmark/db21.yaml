# @package _global_
# DB21 at d=5, with a delay of 10 kyr.
defaults:
  - override /model: db21

embedding:
  d: 5
  tau: 10

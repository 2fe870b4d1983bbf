# @package _global_
# How often each method rejects DW when the record is G12 plus noise.
#   ordframe experiment=power
defaults:
  - /model@analyzer.alternative: g12
  - override /benchmark: dw
  - override /analyzer: calibration

n: 2000
analyzer:
  n_records: 1000
  scenarios: [alternative]

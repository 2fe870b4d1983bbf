# @package _global_
# Chaos or noise in the geodynamo? Ranks and fits the models on the paleointensity records.
#   ordframe experiment=geodynamo data.path=DIR
# The settings are in conf/geodynamo. Times are in Ma, as the records' ages are.
defaults:
  - /shared_keys@analyzer.controls._shared_
  - /model@reference.G12: g12
  - /model@reference.P09: p09
  - /model@reference.DW: dw
  - /model@reference.DB21: db21
  - /model@reference.FractionalDW: fractional_dw
  - _self_
  - /geodynamo: generous
  - override /data: file
  - override /noise: gaussian_process
  - override /analyzer: rank
  - override /hydra/launcher: joblib

data: # the paper's 22 records
  dataset: paleomag
  files: rpi/*.txt.llap
  value: 3
  age: 2
  unit: Ma
  step: 0.001
  window: [0, 2]
  min_windows: 600
  min_span: 0.2
embedding: # only selects them
  d: 5
  tau: 10
signed: false # the sign is no measurement: it is added from the polarity scale

observation:
  smooth: # sediment lock-in
    _target_: ordframe.observe.Smooth
    width: 0.002

analyzer:
  d: 4
  delays: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64] # in steps of 1 kyr
  ranks: false
  joint: true
  free:
    FractionalDW:
      hurst: [0.2, 0.95]
  controls: # the same ranking, on sets that each model makes at its values in this config
    _target_: ordframe.analyzers.Calibration
    scenarios: [rank]
    n_records: 40

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      geodynamo: generous,each_record,narrow

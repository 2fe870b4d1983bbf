premise:
  _target_: ordframe.analyzers.Premise
levels: null
n: 1000000
tolerance: 0.002

profile:
  _target_: ordframe.analyzers.Profile
max_lag: 100
reference_length: null

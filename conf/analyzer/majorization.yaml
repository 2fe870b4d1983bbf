majorization:
  _target_: ordframe.analyzers.Majorization
n_resamples: 999
alpha: 0.05
sampling: auto
method: auto
block_length: null
reference_length: null

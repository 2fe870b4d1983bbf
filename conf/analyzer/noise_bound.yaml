noise_bound:
  _target_: ordframe.analyzers.NoiseBound
n_resamples: 999
alpha: 0.05
sampling: auto
method: auto
block_length: null
reference_length: null
levels: null

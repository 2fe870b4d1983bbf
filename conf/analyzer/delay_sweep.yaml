delay_sweep:
  _target_: ordframe.analyzers.DelaySweep
n_resamples: 999
alpha: 0.05
sampling: auto
method: auto
block_length: null
reference_length: null
taus: [1, 2, 4, 8, 16]

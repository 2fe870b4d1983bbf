noise_interval:
  _target_: ordframe.analyzers.NoiseInterval
n_resamples: 999
alpha: 0.05
sampling: auto
levels: null

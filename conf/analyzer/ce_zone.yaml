ce_zone:
  _target_: ordframe.analyzers.CEZone
n_resamples: 999
alpha: 0.05
sampling: auto
family: null
block_length: null

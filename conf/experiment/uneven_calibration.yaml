# @package _global_
# False rejections of the geodynamo models when sampled at the 22 real records' ages.
#   ordframe experiment=uneven_calibration data.path=DIR
defaults:
  - paleomag
  - _self_

reference:
  PADM2M: null
  Sint2000: null

analyzer:
  noise_bound: null
  noise_interval: null
  profile: null
  published: null
  calibrated: null
  published_by_delay: null
  calibrated_by_delay: null
  self_check:
    methods: [monte_carlo]
    scenarios: [model, model_plus_noise]
    n_records: 50 # for each real record, so 1,100 for each model

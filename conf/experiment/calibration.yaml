# @package _global_
# False rejections and power of each method, for your model, length and embedding.
#   ordframe experiment=calibration model=lorenz n=700 embedding.d=4
defaults:
  - override /analyzer: calibration

n: 2000

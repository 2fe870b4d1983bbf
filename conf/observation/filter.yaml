filter:
  _target_: ordframe.observe.Filter
  width: ???
  kernel: boxcar
  spacing: null

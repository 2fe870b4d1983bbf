_target_: ordframe.models.ThresholdAR
below: 0.9
above: 0.2
boundary: 0.0

_target_: ordframe.models.ThresholdAR
below: 0.9
above: 0.2
threshold: 0.0

_target_: ordframe.models.SkewedOU
theta: 0.1
skewness: 0.6
dt: 1.0

_target_: ordframe.models.SkewedOU
theta: 0.1
skewness: 2.0
dt: 1.0

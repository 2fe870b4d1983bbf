_target_: ordframe.models.FractionalBrownianMotion
hurst: 0.9
dt: 1.0

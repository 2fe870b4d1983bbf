_target_: ordframe.noise.AR
level: 0.1
rho: 0.5
absolute: false

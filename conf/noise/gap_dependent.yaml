_target_: ordframe.noise.GapDependent
level: 0.1
rho: 0.5
power: 0.5
absolute: false

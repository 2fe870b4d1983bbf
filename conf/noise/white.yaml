_target_: ordframe.noise.White
level: 0.1
distribution: gaussian
df: 5.0
absolute: false

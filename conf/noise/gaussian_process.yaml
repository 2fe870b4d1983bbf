_target_: ordframe.noise.GaussianProcess
level: 0.1
kernel: exponential
length_scale: 1.0
absolute: false

_target_: ordframe.models.FractionalGaussianNoise
hurst: 0.9

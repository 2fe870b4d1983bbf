_target_: ordframe.models.OrnsteinUhlenbeck
theta: 1.0
mu: 0.0
sigma: 1.0
dt: 0.1

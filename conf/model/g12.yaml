_target_: ordframe.models.G12
mu: 0.119
nu: 0.1
gamma: 0.9
time_scale: 4.0
dt: 1.0
initial_state: [1.0, 1.0, 0.0]
burn_in: 2000.0
max_step: null

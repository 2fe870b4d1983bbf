_target_: ordframe.models.DB21
mean: 5.23
gamma: 0.1
diffusivity: 0.34
dt: 1.0
initial_state: [5.23, 0.0]
theta: 0.5
burn_in: 1000.0
max_step: null

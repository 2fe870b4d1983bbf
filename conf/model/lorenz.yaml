_target_: ordframe.models.Lorenz
sigma: 10.0
rho: 28.0
beta: 2.6666666666666665
dt: 0.1
initial_state: [1.0, 1.0, 1.0]
burn_in: 100.0
max_step: null

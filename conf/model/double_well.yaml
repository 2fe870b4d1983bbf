_target_: ordframe.models.DoubleWell
rate: 0.25
barrier: 1.0
tilt: 0.0
dt: 1.0
initial_state: [0.0]
burn_in: null
max_step: null

_target_: ordframe.models.Logistic
r: 4.0
initial_state: [0.1]
burn_in: null

size_and_power:
  _target_: size_and_power.SizeAndPower
n_draws: 4000
n_repeats: 1000

_target_: ordframe.models.DampedOscillator
period: 12.0
damping: 0.1
dt: 1.0

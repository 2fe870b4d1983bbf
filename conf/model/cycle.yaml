_target_: ordframe.models.Cycle
period: 12.0
dt: 1.0

_target_: ordframe.models.GARCH
alpha: 0.1
persistence: 0.95

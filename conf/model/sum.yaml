_target_: ordframe.models.Sum
_convert_: all # so that hydra.utils.instantiate passes on the parts as models
parts: {} # add each by name, as in +model@model.parts.weather=ou
weights: {} # 1 unless given, as in +model.weights.weather=2

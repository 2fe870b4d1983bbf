_target_: ordframe.models.Sum
parts: {} # add each by name, as in +model@model.parts.weather=ou
weights: {} # 1 unless given, as in +model.weights.weather=2

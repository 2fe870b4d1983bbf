# One run of the model, plus the noise.
kind: synthetic
source: null # another model to simulate it from: +model@data.source=g12

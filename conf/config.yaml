# The root config. `ordframe --cfg job` prints it composed; `ordframe list` shows the options.
defaults:
  - folders
  - _self_
  - data: synthetic # or file
  - model: henon # the candidate, and the source of synthetic data
  - reference: null # file, to test against a series rather than the model
  - noise: white # added to synthetic data, and the kind that a bound or interval assumes
  - observation: null # steps before the file, in order: [smooth, age_error, filter, censor, round]
  - analyzer: [majorization, noise_bound, ce_zone]
  - benchmark: null # a model with the embedding that the paper gives it
  - experiment: null # a whole study, as differences from this file

embedding:
  d: 5 # values in a window, 2 to 10
  tau: 1 # samples between them
  ties: first # the earlier of two equal values is the smaller; or random

reference: {} # empty for the model; a study lists models and files here by name
observation: {} # steps by name; their times are in the record's unit
smoothing: # of the models, as sediment lock-in does
  width: null # in model time
  kernel: exponential # or gaussian, boxcar
signed: true # false compares absolute values

n: 4000 # length of a synthetic record
seed: 0
repeats: 1 # within the job, each with its own random streams
threads: null # by default, this job's share of the cores; never changes the numbers
figures: true
report: false # true writes report.html too: one page to send to a colleague
objective: null # what a job returns to an optimising sweeper, such as noise_bound.upper

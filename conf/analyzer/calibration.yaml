calibration:
  _target_: ordframe.analyzers.Calibration
  _shared_:
    _convert_: all
    n_resamples: ${oc.select:analyzer.n_resamples,_unset_}
    alpha: ${oc.select:analyzer.alpha,_unset_}
    sampling: ${oc.select:analyzer.sampling,_unset_}
    methods: ${oc.select:analyzer.methods,_unset_}
    scenarios: ${oc.select:analyzer.scenarios,_unset_}
    n_records: ${oc.select:analyzer.n_records,_unset_}
    alternative: ${oc.select:analyzer.alternative,_unset_}
    decimals: ${oc.select:analyzer.decimals,_unset_}
    levels: ${oc.select:analyzer.levels,_unset_}
    block_length: ${oc.select:analyzer.block_length,_unset_}
    reference_length: ${oc.select:analyzer.reference_length,_unset_}
    free: ${oc.select:analyzer.free,_unset_}
    d: ${oc.select:analyzer.d,_unset_}
    delays: ${oc.select:analyzer.delays,_unset_}
    ranks: ${oc.select:analyzer.ranks,_unset_}
    n_runs: ${oc.select:analyzer.n_runs,_unset_}
    joint: ${oc.select:analyzer.joint,_unset_}
    features: ${oc.select:analyzer.features,_unset_}
    max_minutes: ${oc.select:analyzer.max_minutes,_unset_}
n_resamples: 999
alpha: 0.05
sampling: auto
methods: [monte_carlo, permutation, multinomial]
scenarios: [model, model_plus_noise, less_noise, alternative]
n_records: 200
alternative: null
decimals: null
levels: null
block_length: null
reference_length: null
free: # for the scenarios fit and rank
  noise:
    level: [0, 1]
d: null
delays: null
ranks: null # all features; false for the patterns alone
features: [] # more of them: measures or callables, each with a _target_
n_runs: null
joint: false
max_minutes: 30.0 # to simulate a model; a longer fit is refused

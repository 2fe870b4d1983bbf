coupling:
  _target_: ordframe.analyzers.Coupling
  _shared_:
    _convert_: all
    max_lag: ${oc.select:analyzer.max_lag,_unset_}
    null_model: ${oc.select:analyzer.null_model,_unset_}
    n_resamples: ${oc.select:analyzer.n_resamples,_unset_}
    alpha: ${oc.select:analyzer.alpha,_unset_}
max_lag: null # in the record's unit; by default from its step and span
null_model: null # as in +model@analyzer.null_model=ar1; by default none is needed
n_resamples: 999
alpha: 0.05

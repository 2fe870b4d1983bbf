change:
  _target_: ordframe.analyzers.Change
  _shared_:
    _convert_: all
    n_resamples: ${oc.select:analyzer.n_resamples,_unset_}
    alpha: ${oc.select:analyzer.alpha,_unset_}
n_resamples: 999
alpha: 0.05

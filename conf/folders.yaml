# @package _global_
# Where jobs write. The command sets hydra.job.name to the time and a random suffix.
defaults:
  - override /hydra/job_logging: none

hydra:
  run:
    dir: outputs/${hydra.job.name}
  sweep:
    dir: outputs/${hydra.job.name}
    subdir: ${job_folder:}
  # Hydra would overwrite its copy of the config before a used folder could be refused.
  output_subdir: null

# A series as the reference. The keys are those of data/file.yaml.
defaults:
  - /data@_here_: file

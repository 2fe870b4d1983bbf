"""The command line: configs to objects, and running jobs. Only this package knows Hydra."""

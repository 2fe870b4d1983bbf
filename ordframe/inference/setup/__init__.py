"""From a test's arguments to ensembles that are observed as the record was."""

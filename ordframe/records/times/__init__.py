"""From a table's columns to its times."""

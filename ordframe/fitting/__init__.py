"""Fitting and ranking models, from tables of simulated records."""

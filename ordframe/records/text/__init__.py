"""Finds the rows, names and columns of a table in text."""

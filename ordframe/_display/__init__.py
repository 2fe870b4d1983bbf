"""Digits, progress bars and pieces of figures."""

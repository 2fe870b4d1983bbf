"""Summaries, figures, tables and pages."""

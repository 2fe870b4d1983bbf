"""Launches jobs through Hydra, and carries each one out."""

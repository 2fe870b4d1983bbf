"""Argument checks, random streams and fingerprints, which every layer uses."""

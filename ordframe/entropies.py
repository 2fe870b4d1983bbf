"""Entropy families, and the base from which to write your own."""

from ordframe.ordinal.entropy_families import Entropy, Renyi, Shannon, SharmaMittal, Tsallis

__all__ = ["Entropy", "Renyi", "Shannon", "SharmaMittal", "Tsallis"]

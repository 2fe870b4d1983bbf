"""How equations are compiled and integrated."""

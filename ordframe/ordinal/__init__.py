"""Pure numerics: patterns, entropies, Lorenz curves and the complexity-entropy plane."""

"""From a learnt likelihood to estimates and confidence intervals."""

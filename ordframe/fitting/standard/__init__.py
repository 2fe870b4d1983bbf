"""Standard families: their names, their default ranges, and the search among them."""

"""What a fit sees of a record: a list of blocks, each in a file of its own."""

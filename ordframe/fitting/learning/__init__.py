"""What is learnt from a reference table: summary statistics and their likelihood."""

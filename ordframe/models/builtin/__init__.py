"""The built-in models, each written as its equations."""

"""The three ways of testing majorization."""

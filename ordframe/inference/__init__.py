"""Tests, bound and interval, as plain functions with result objects."""

"""Closed-form orders."""

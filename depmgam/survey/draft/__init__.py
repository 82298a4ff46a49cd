"""Drafting a settings file from a look at the user's files."""

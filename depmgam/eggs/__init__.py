"""Egg development, ageing, mortality and production."""

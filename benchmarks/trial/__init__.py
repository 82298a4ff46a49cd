"""Bias, error and coverage on simulated surveys of known stocks.

The simulators here share no code with depmgam, so that a slip in units or ageing cannot hide in both.
They import only the public calls that they score.
"""

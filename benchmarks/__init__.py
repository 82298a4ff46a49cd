"""Timings beside mgcv and pygam. Run them with `python -m benchmarks`."""

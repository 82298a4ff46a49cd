"""Timings (`python -m benchmarks`), and trials on known stocks (`python -m benchmarks.trial`)."""

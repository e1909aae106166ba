"""Measures Tercet beside other programs. scripts/bench runs it."""

"""Timings beside peer packages. They are reported, never asserted."""

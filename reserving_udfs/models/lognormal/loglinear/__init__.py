"""Verrall's two-way model of log increments."""

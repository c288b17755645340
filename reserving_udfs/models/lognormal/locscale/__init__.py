"""Doray's location-scale regression of log increments."""

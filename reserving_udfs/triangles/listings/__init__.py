"""Triangles from a listing of claims or payments."""

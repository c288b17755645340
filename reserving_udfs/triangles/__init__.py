"""The Triangle, and reading one from cells, files and claim listings."""

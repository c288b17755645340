"""What every layer shares: errors, cells, options, tables and the declaration of a function."""

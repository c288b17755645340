"""What works on any fit: standard tables, diagnostics, risk, comparison and back-tests."""

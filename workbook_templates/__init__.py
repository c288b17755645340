"""The workbook templates, and the code that builds them."""

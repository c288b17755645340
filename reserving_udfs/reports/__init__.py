"""Sheets, tables and charts as plain data, and the writers that put them in a workbook."""

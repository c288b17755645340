"""Reserving models. Each turns a Triangle into a Forecast, and knows nothing of spreadsheets."""

"""Stops, coverage and service figures for any routes. The only source of reported numbers."""

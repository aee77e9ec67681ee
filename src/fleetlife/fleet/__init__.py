"""Forecasts, risk criteria and decisions for a fleet."""

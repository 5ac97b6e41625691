"""Quantile mapping of forecasts or of one long run."""

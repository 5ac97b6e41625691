"""Scores, trends and sea basins, raw and corrected."""

"""Temperature and substances in the rivers of a replay: their sources, their way to the ocean, and their budget."""

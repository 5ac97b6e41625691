"""Ocean models: their grids, and the files from which they read rivers."""

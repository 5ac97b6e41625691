"""An HD job as its namelist describes it: its settings, its dates and its output files."""

"""A module for each ocean model: how its grid is recognised, and the files from which it reads rivers."""

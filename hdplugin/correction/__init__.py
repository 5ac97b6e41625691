"""The correction methods, a module each as `method` describes; fitting them; and the factor file."""

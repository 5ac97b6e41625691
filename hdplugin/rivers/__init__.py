"""River models: their networks and their discharge files."""

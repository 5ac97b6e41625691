"""The river network, the ocean grid and the links between them, on plain arrays."""

"""What all maps share: a projection, the shapes of cells, the coast, rivers as lines, and how they are drawn."""

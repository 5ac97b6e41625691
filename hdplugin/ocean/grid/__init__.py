"""Reading an ocean's grid: centres, mask, areas and seams."""

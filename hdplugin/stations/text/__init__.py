"""The steps of reading a text table: from cells to rows, to columns, to series."""

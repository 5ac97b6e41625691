"""Kinds of file that need more than the reader of text tables."""

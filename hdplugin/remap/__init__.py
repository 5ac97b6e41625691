"""The links from river mouths to ocean cells: search, spreading, cap, and their files."""

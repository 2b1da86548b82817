"""Which column is which, in files that nobody has described yet. Contents decide what a column can be, then names."""

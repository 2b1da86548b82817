"""Named numbers that describe an observable network. The gate learns which combinations matter.

`catalogue` declares each summary: its name, its meaning and the fits that learn on it. `whole_window` and `recent`
work them out. Each is log(1 + x) of a count, a sum or a mean, so that rates and ratios are linear in them.

A run stores the names that it learns on, and picks its columns by name. So summaries may be added or reordered,
but one that has been released never changes its meaning: a corrected summary gets a new name.
"""

"""What links with a direction say by themselves: how unevenly cases spread, and how fast.

Such links have a likelihood, so these two answers need no simulation. `sample` lays the links out, `offspring` finds
the dispersion k, `intervals` the serial interval, and `fitting` puts the two together. `direct` has the simplest
estimates from the same links, to stand beside them.

`infectors` says who infected the cases that have no such link. It weighs `clues` with a `logit`; `timing` has the gaps
that they rest on, and `trees` directs the undirected links.
"""

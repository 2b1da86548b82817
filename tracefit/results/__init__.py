"""A stored run → its answers.

`posterior` opens a run. `working` makes each part of its answers, which a fit stores and a `Posterior` reads back. The
other files turn those parts into what users see.
"""

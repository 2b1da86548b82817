"""What a response team asks, and how each answer is worked out.

`table` lists the answers. Each is an `Answer` in a file of its own, with its estimator, its prior, its simple estimate
and its words. `quantities` has the jobs that work them out for the particles, whose epidemics `following` simulates
again. `priorities` finds whose contacts are most worth seeking. `predictive`, `distributions` and `networks` set the
fitted epidemics beside the data.
"""

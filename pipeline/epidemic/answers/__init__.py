"""What a response team asks, worked out from each particle's own epidemic, with its hidden infections.

`following` simulates a particle again, with notes. `spread`, `averted` and `ending` each read answers from those notes,
and `derived` makes a column of each. `leads` finds the known cases whose contacts are most worth seeking.
"""

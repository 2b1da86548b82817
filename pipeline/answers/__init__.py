"""What a response team asks, worked out from each particle's own epidemic, with its hidden infections.

`following` simulates a particle again, with notes. `spread`, `averted` and `ending` each read answers from those notes,
and `derived` makes a column of each. `correction` brings those into line with the data, and takes infections averted
from `quarantine` where the file says who was traced. `priorities` finds whose contacts are most worth seeking.
"""

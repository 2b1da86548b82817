"""Users' files. `linelist.read` is the one door: sources → `sheets` → `tables` → cells → a network without ids."""

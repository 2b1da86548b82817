"""A stored run → answers. `posterior` loads its last generation for `estimates`, `predictive` and `bands`."""

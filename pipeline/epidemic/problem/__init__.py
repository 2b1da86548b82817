"""What the sampler asks of the epidemic: simulate it, summarise it, and measure its distance from the data.

`outbreak` does that with our simulator and Φ, and `custom` with a user's own. `blanks` hides from a simulation what the
data do not show.
"""

"""TOML → a checked study. `loading` reads it against the `schema`, and `resolve` gives the pipeline's values."""

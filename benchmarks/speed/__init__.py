"""How long does it take, and how does it scale? See docs/speed.md."""

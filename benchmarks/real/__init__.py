"""How does it do on real outbreaks? See docs/real-outbreaks.md."""

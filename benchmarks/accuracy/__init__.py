"""Do the answers hold on synthetic outbreaks whose truth is known? See docs/accuracy.md."""

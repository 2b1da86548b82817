"""Does the sampler recover the model's own parameters? See docs/accuracy.md."""

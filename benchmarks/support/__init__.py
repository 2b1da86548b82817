"""What the studies share: synthetic outbreaks, fits in one process, a peer and clocks."""

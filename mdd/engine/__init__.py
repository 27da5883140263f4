"""Decision diagrams: store, apply, sweeps, reordering and vector sets."""

"""Making Construction D′ lattices: `qc`, `peg`, `irregular`, `nesting` and `rates`."""

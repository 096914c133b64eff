"""The host's side of the on-chip tester: its bit-exact model, and error-rate runs."""

"""Which gensets run, how each gets there, and what each carries."""

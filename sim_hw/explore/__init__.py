"""A seeded search for harm: draws runs, judges them and shrinks those that fail."""

"""What the battery can do, and how its power goes to its modules."""

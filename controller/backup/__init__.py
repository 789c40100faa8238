"""A site in one file: its site file, what that names, and its data folder."""

"""The battery's functions. Each claims part of what is free and says why."""

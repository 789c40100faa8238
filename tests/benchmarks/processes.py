from pathlib import Path


def resident_mb(pid, field="VmRSS"):
    """`VmHWM` gives the peak."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6

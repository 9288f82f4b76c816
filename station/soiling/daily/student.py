"""Student's t, for the daemon, which must not load SciPy."""

_FEW = (12.706, 4.303, 3.182, 2.776)
Z95 = 1.96


def t95(freedom: float) -> float:
    """The two-sided 95 % point, within 0.2 % (Abramowitz and Stegun 26.7.5)."""
    if freedom < 5:
        return _FEW[max(int(freedom), 1) - 1]
    return Z95 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3

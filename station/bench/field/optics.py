"""How glass and dust pass light that comes at a slant. `facing` is the cosine of its angle."""

import math

# The sky as three rings around a module's normal: (facing, share of its light).
SKY_RINGS = ((0.91, 1 / 3), (0.70, 1 / 3), (0.38, 1 / 3))


def through_glass(facing: float, index: float) -> float:
    """Fresnel's equations for unpolarised light, as a share of what passes head-on."""
    if facing <= 0:
        return 0.0
    inside = math.sqrt(1 - (1 - facing**2) / index**2)
    across = (facing - index * inside) / (facing + index * inside)
    along = (inside - index * facing) / (inside + index * facing)
    return (1 - (across**2 + along**2) / 2) / (1 - ((index - 1) / (index + 1)) ** 2)


def through_dust(facing: float, head_on: float, relief: float) -> float:
    """What passes dust that lets `head_on` through at a right angle.

    Grains cast longer shadows under a low sun, and the shadows overlap. A `relief` of 0 is a flat
    stain; at 1, thin dust takes twice as much at 60°, as in Martin and Ruiz (2001).
    """
    stretch = 1 + relief * (1 / max(facing, 0.05) - 1) ** 0.85
    return head_on / (head_on + (1 - head_on) * stretch)

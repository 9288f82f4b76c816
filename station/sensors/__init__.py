"""The hardware, from the Pi's buses up to one test of the twins and one curve.

`rig.py` lends it for a turn. Nothing here knows the database or the schedule.
"""

import os

# Every Adafruit driver loads Blinka, which would otherwise stop to ask about missing packages.
os.environ.setdefault("BLINKA_SKIP_DEPENDENCY_CHECK", "1")

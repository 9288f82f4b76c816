"""What the settings do not say of the board in `hardware/kicad/`. Tests hold these to its design.

The bench takes every other part value from the settings, whose defaults are the board's.
"""

SHUNT_OHM = 0.01
SHUNT_TOLERANCE = 0.01
# Fuse, switches, tracks and shunt of one shorted module, on 3 m of 2.5 mm² cable.
SHORT_LOOP_OHM = 0.09
BLEEDER_OHM = 10e3
ADC_SUPPLY_V = 3.3

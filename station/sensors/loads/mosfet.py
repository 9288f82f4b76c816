"""A MOSFET whose gate follows filtered PWM (Ordoñez et al. 2024)."""

from station.sensors.bus import Bus, Sample
from station.sensors.loads.load import Cost, Load, Target
from station.sensors.loads.spacing import search

PWM_HZ = 1250
# The GPIO libraries time their PWM in whole microseconds.
_FINEST_PCT = 100 * PWM_HZ * 1e-6
# Ten time constants of each of the filter's two stages.
_SETTLE_S = 0.05
_POINT_S = _SETTLE_S + 0.03
_POINTS = 40
# Over a sweep, the module gives about this share of Pmp.
_MEAN_POWER = 0.8


class Mosfet(Load):
    usual_max_w = 150.0
    usual_max_j = 500.0

    def cost(self) -> Cost:
        joules = _MEAN_POWER * self.p_mp * _POINTS * _POINT_S
        return Cost(_POINTS * _POINT_S, joules, joules / self.parts.mosfet_cooling_w)

    def trace(self, bus: Bus, target: Target) -> list[Sample]:
        hardware, clock = bus.hardware, bus.hardware.clock
        gate = hardware.switch(self.parts.mosfet_pin, active_high=True)
        heat_j = 0.0

        def measure(duty_pct: float) -> Sample:
            nonlocal heat_j
            began = clock.monotonic()
            hardware.pulse(gate, PWM_HZ, duty_pct)
            clock.sleep(_SETTLE_S)
            sample = bus.sample(128)
            heat_j += sample.volts * sample.amps * (clock.monotonic() - began)
            return sample

        def go_on(count: int) -> bool:
            next_j = target.v_oc * target.i_sc * _POINT_S
            return count < _POINTS and heat_j + next_j <= self.max_j

        try:
            return search(measure, 100.0, _FINEST_PCT, target, go_on)
        finally:
            hardware.pulse(gate, PWM_HZ, 0.0)
            clock.sleep(_SETTLE_S)

"""The Modbus server as a service of the daemon."""

from typing import TYPE_CHECKING

from station.records import Check
from station.scheduler.context import Station
from station.settings.model import Settings
from station.text import Text
from station.uplink.scada.registers import MAP_VERSION, current_values, to_registers

if TYPE_CHECKING:
    from station.uplink.scada.server import ModbusServer


class ModbusService:
    """Only a new address or port drops the clients; other settings hold from the next request."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._server: ModbusServer | None = None
        self._problem: str | None = None

    def apply(self, settings: Settings) -> None:
        wanted = (settings.modbus.address, settings.modbus.port)
        if self._server and (not settings.modbus.enabled or self._server.endpoint != wanted):
            self.close()
        if settings.modbus.enabled and not self._server:
            from station.uplink.scada.server import ModbusServer

            self._server = ModbusServer(*wanted, self._registers, self._report)

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._server = None

    def _registers(self) -> list[int]:
        station, settings = self._station, self._station.settings
        now, uptime_s = station.clock.now(), station.clock.monotonic()
        values = current_values(station.db, settings, now, uptime_s, station.faults())
        return to_registers(values, settings.modbus)

    def _report(self, problem: str | None) -> None:
        if problem == self._problem:
            return
        self._problem = problem
        if problem:
            self._station.note("error", "modbus_failed", problem)
        else:
            self._station.note("info", "modbus_failed_ended", Text("Modbus is being served again."))


def check_modbus(station: Station) -> list[Check]:
    """Reads the map as a SCADA would. It has nothing to say while Modbus is off."""
    modbus = station.settings.modbus
    if not modbus.enabled:
        return []
    from station.uplink.scada.server import read_registers

    registers = read_registers(modbus.address, modbus.port)
    if registers is None:
        message = Text(
            "Nothing serves Modbus on port {port}. Start the station with `station run`; "
            "if it is running, its events say why.",
            port=modbus.port,
        )
        return [Check("Modbus", "warning", message)]
    if registers[:1] != [MAP_VERSION]:
        message = Text(
            "Another program uses port {port}. Stop it, or change modbus.port.", port=modbus.port
        )
        return [Check("Modbus", "error", message)]
    return [Check("Modbus", "ok", Text("Modbus answers on port {port}.", port=modbus.port))]

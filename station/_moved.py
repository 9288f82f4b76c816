"""Import paths of earlier releases, and where their code is now.

A path that no longer exists gives the very module that it leads to. A path that still exists
looks there for the names that it has lost.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

# Both sides are below `station.`.
MOVED = {
    "bench.acs712": "bench.chips.acs712",
    "bench.ads1115": "bench.chips.ads1115",
    "bench.battery": "bench.electrics.battery",
    "bench.board": "bench.pi.board",
    "bench.buses": "bench.pi.buses",
    "bench.circuit": "bench.electrics.circuit",
    "bench.dirt": "bench.field.dirt",
    "bench.ds3231": "bench.chips.ds3231",
    "bench.gpio": "bench.pi.gpio",
    "bench.host": "bench.pi.host",
    "bench.loads": "bench.electrics.loads",
    "bench.max31865": "bench.chips.max31865",
    "bench.modem": "bench.modems.attach",
    "bench.modem_core": "bench.modems.core",
    "bench.modem_dialects": "bench.modems.dialects",
    "bench.modem_network": "bench.modems.network",
    "bench.modem_uart": "bench.modems.uart",
    "bench.module": "bench.field.module",
    "bench.parts": "bench.electrics.parts",
    "bench.prodigit": "bench.electrics.prodigit",
    "bench.recorded": "bench.field.recorded",
    "bench.sun": "bench.field.sun",
    "bench.sweep_sensors": "bench.chips.sweep_sensors",
    "bench.weather": "bench.field.weather",
    "bench.world": "bench.field.world",
    "cli.backup": "cli.prepare.backup",
    "cli.bench_wiring": "bench.running.wiring",
    "cli.calibrate": "cli.operate.calibrate",
    "cli.calibrate_sensor": "cli.operate.calibrate_sensor",
    "cli.cleaned": "cli.operate.cleaned",
    "cli.collect": "cli.operate.collect",
    "cli.config": "cli.prepare.config",
    "cli.demo": "cli.try_out.demo",
    "cli.demo_history": "bench.running.demo",
    "cli.doctor": "cli.operate.doctor",
    "cli.export": "cli.analyse.export",
    "cli.import_log": "cli.analyse.import_log",
    "cli.init": "cli.prepare.init",
    "cli.iv": "cli.analyse.iv",
    "cli.iv_datasheet": "cli.analyse.iv_datasheet",
    "cli.measure": "cli.operate.measure",
    "cli.password": "cli.prepare.password",
    "cli.replay": "cli.try_out.replay",
    "cli.restore": "cli.prepare.restore",
    "cli.run": "cli.operate.run",
    "cli.simulate": "cli.try_out.simulate",
    "cli.simulation": "cli.try_out.folder",
    "cli.try_out.folder": "bench.running.simulation",  # the other half of cli.simulation
    "cli.size_load": "cli.prepare.size_load",
    "cli.size_power": "cli.prepare.size_power",
    "cli.soiling": "cli.analyse.soiling",
    "cli.soiling_log": "scheduler.analysing.logs",
    "cli.sweep": "cli.operate.sweep",
    "cli.upload": "cli.operate.upload",
    "files.column_names": "files.logs.column_names",
    "files.curve_columns": "files.curves.columns",
    "files.curve_layout": "files.curves.layout",
    "files.curves": "files.curves.reader",
    "files.export": "files.reports.export",
    "files.growing": "files.tables.growing",
    "files.headings": "files.logs.headings",
    "files.layout": "files.logs.layout",
    "files.log": "files.logs.reader",
    "files.log_options": "files.logs.options",
    "files.logs.options": "files.tables.zones",  # the other half of files.log_options
    "files.log_order": "files.logs.order",
    "files.log_readings": "files.logs.readings",
    "files.log_rows": "files.logs.rows",
    "files.log_units": "files.logs.units",
    "files.plot_curves": "files.reports.plot_curves",
    "files.report": "files.reports.page",
    "files.report_chart": "files.reports.chart",
    "files.report_words": "files.reports.words",
    "files.stamps": "files.tables.stamps",
    "files.summer_time": "files.tables.summer_time",
    "files.table": "files.tables.table",
    "files.text_file": "files.tables.text_file",
    "files.time_column": "files.tables.time_column",
    "files.workbook": "files.tables.workbook",
    "scheduler.alert_conditions": "scheduler.reporting.conditions",
    "scheduler.alerts": "scheduler.reporting.alerts",
    "scheduler.analysis": "scheduler.analysing.daily",
    "scheduler.battery": "scheduler.power.battery",
    "scheduler.calibration": "scheduler.measuring.calibration",
    "scheduler.cleaned": "scheduler.measuring.cleaned",
    "scheduler.daylight": "scheduler.power.daylight",
    "scheduler.days": "scheduler.analysing.days",
    "scheduler.doctor": "scheduler.checks.doctor",
    "scheduler.exports": "scheduler.reporting.exports",
    "scheduler.fit": "scheduler.analysing.fit",
    "scheduler.fit_worker": "scheduler.analysing.fit_worker",
    "scheduler.health": "scheduler.checks.health",
    "scheduler.host": "scheduler.care.host",
    "scheduler.importing": "scheduler.analysing.store_log",
    "scheduler.keepers": "scheduler.care.keepers",
    "scheduler.link_events": "scheduler.reporting.outages",
    "scheduler.links": "scheduler.reporting.links",
    "scheduler.measure": "scheduler.measuring.measure",
    "scheduler.modbus": "scheduler.reporting.modbus",
    "scheduler.modem_rest": "scheduler.reporting.modem_rest",
    "scheduler.panel": "scheduler.care.panel",
    "scheduler.power": "scheduler.power.modes",
    "scheduler.power_budget": "scheduler.power.budget",
    "scheduler.radio": "scheduler.care.radio",
    "scheduler.recovery": "scheduler.care.recovery",
    "scheduler.sweep": "scheduler.measuring.sweep",
    "scheduler.sweep_calibration": "scheduler.measuring.sensor_calibration",
    "scheduler.sweep_checks": "scheduler.checks.sweeps",
    "scheduler.sweep_days": "scheduler.analysing.power_ratio",
    "scheduler.timekeeping": "scheduler.clock.timekeeping",
    "scheduler.upkeep": "scheduler.care.upkeep",
    "scheduler.upload": "scheduler.reporting.upload",
    "scheduler.upload_checks": "scheduler.checks.uploads",
    "scheduler.washer": "scheduler.measuring.washer",
    "scheduler.watchdog": "scheduler.care.watchdog",
    "sensors.adc": "sensors.chips.adc",
    "sensors.analogue": "sensors.chips.analogue",
    "sensors.ds18b20": "sensors.chips.ds18b20",
    "sensors.modbus_device": "sensors.chips.modbus_device",
    "sensors.pt1000": "sensors.chips.pt1000",
    "sensors.rtc": "sensors.chips.rtc",
    "soiling.calibration": "soiling.daily.calibration",
    "soiling.columns": "soiling.daily.columns",
    "soiling.days": "soiling.daily.days",
    "soiling.mounting": "soiling.daily.mounting",
    "soiling.ratio": "soiling.daily.ratio",
    "soiling.solar": "soiling.daily.solar",
    "soiling.student": "soiling.daily.student",
    "storage.analysis": "storage.tables.analysis",
    "storage.backup": "storage.safekeeping.backup",
    "storage.calibrations": "storage.tables.calibrations",
    "storage.cleanings": "storage.tables.cleanings",
    "storage.curves": "storage.tables.curves",
    "storage.days": "storage.tables.days",
    "storage.events": "storage.tables.events",
    "storage.imported": "storage.tables.imported",
    "storage.outbox": "storage.tables.outbox",
    "storage.readings": "storage.tables.readings",
    "storage.room": "storage.safekeeping.room",
    "storage.salvage": "storage.safekeeping.salvage",
    "storage.second_copy": "storage.safekeeping.second_copy",
    "storage.sensor_calibrations": "storage.tables.sensor_calibrations",
    "storage.state": "storage.tables.state",
    "storage.twin_ratios": "storage.tables.twin_ratios",
    "storage.untimed": "storage.tables.untimed",
    "uplink.alert_book": "uplink.alerts.book",
    "uplink.alert_channels": "uplink.alerts.channels",
    "uplink.alert_email": "uplink.alerts.mail",
    "uplink.destinations": "uplink.destinations.table",
    "uplink.discovery": "uplink.destinations.discovery",
    "uplink.http": "uplink.links.http",
    "uplink.link": "uplink.links.link",
    "uplink.links": "uplink.links.choice",
    "uplink.modbus": "uplink.scada.server",
    "uplink.modbus_map": "uplink.scada.registers",
    "uplink.modem": "uplink.links.modem",
    "uplink.modem.a6": "uplink.links.modem.a6",
    "uplink.modem.at": "uplink.links.modem.at",
    "uplink.modem.dialect": "uplink.links.modem.dialect",
    "uplink.modem.link": "uplink.links.modem.link",
    "uplink.modem.network": "uplink.links.modem.network",
    "uplink.modem.power": "uplink.links.modem.power",
    "uplink.modem.sim": "uplink.links.modem.sim",
    "uplink.modem.sim7600": "uplink.links.modem.sim7600",
    "uplink.modem.sim800": "uplink.links.modem.sim800",
    "uplink.modem.sms": "uplink.links.modem.sms",
    "uplink.modem.state": "uplink.links.modem.state",
    "uplink.modem.stream": "uplink.links.modem.stream",
    "uplink.mqtt": "uplink.destinations.mqtt",
    "uplink.mqtt_client": "uplink.destinations.mqtt_client",
    "uplink.thingspeak": "uplink.destinations.thingspeak",
    "uplink.tls": "uplink.links.tls",
    "uplink.webhook": "uplink.destinations.webhook",
    "webconfig.access": "webconfig.security.access",
    "webconfig.curve_chart": "webconfig.charts.curve",
    "webconfig.guard": "webconfig.security.guard",
    "webconfig.log": "webconfig.serving.log",
    "webconfig.memory": "webconfig.serving.memory",
    "webconfig.plot": "webconfig.charts.plot",
    "webconfig.ratio_chart": "webconfig.charts.ratio",
    "webconfig.server": "webconfig.serving.server",
    "webconfig.service": "webconfig.serving.service",
    "webconfig.tls": "webconfig.security.tls",
    "webconfig.tries": "webconfig.security.tries",
}


class _Alias:
    """Loads a path that no longer exists."""

    def __init__(self, new: str) -> None:
        self._new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        run = f"import runpy; runpy.run_module({self._new!r}, run_name='__main__', alter_sys=True)"
        return compile(run, name, "exec")


class _Forwarding(SourceFileLoader):
    """Loads a path that still exists."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        new = f"station.{MOVED[self.name.removeprefix('station.')]}"

        def lost(name: str) -> Any:
            if name == "__all__":
                both = vars(module) | vars(import_module(new))
                return [each for each in both if not each.startswith("_")]
            # `from package import module` asks here first, and must not load anything else.
            folder = vars(module).get("__path__", [])
            if name.startswith("__") or PathFinder.find_spec(name, folder):
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            return getattr(import_module(new), name)

        vars(module)["__getattr__"] = lost


class OldPaths:
    """The finder, for `sys.meta_path`."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top, _, old = name.partition(".")
        if top != "station" or old not in MOVED:
            return None
        # Under an old name for a package, `path` is the new folder, whose files have new names.
        package = name.rpartition(".")[0]
        in_place = import_module(package).__name__ == package
        spec = PathFinder.find_spec(name, path) if in_place else None
        # No origin: only a folder of stale bytecode is left.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Alias(f"station.{MOVED[old]}"))  # type: ignore[arg-type]
        spec.loader = _Forwarding(name, spec.origin)
        return spec

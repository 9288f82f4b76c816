"""Light and temperature from a PLC or a weather station, over Modbus TCP."""

import struct

from station.errors import HardwareError
from station.sensors.causes import failure
from station.sensors.hardware import Hardware
from station.settings.sweep import Conditions
from station.text import Text

_ANSWER_S = 2.0


def read_modbus_light(hardware: Hardware) -> float:
    """W/m²."""
    device = hardware.settings.conditions
    return _read(device, device.modbus_light_register) * device.modbus_light_scale


def read_modbus_temp(hardware: Hardware) -> float:
    """°C."""
    device = hardware.settings.conditions
    return _read(device, device.modbus_temp_register) * device.modbus_temp_scale


def _read(device: Conditions, register: int) -> float:
    from pymodbus.client import ModbusTcpClient
    from pymodbus.exceptions import ModbusException

    host, count = device.modbus_host.strip(), 1 if device.modbus_format == "int16" else 2
    about = {"host": host, "port": device.modbus_port}
    client = ModbusTcpClient(host, port=device.modbus_port, timeout=_ANSWER_S, retries=0)
    holding = device.modbus_table == "holding"
    read = client.read_holding_registers if holding else client.read_input_registers
    try:
        answer = read(register, count=count, device_id=device.modbus_unit)
    except (ModbusException, OSError, UnicodeError):
        raise failure(
            Text("The Modbus device at {host}, port {port}, does not answer.", **about)
        ) from None
    finally:
        client.close()
    if answer.isError() or len(answer.registers) != count:
        raise HardwareError(
            Text(
                "The Modbus device at {host}, port {port}, refuses register {register}. Check "
                "its unit ID, and the register's number and kind.",
                register=register,
                **about,
            )
        )
    words = answer.registers[:: -1 if device.modbus_format == "float32_cdab" else 1]
    return float(struct.unpack(">h" if count == 1 else ">f", struct.pack(f">{count}H", *words))[0])

"""A read-only Modbus TCP server on pymodbus. Import it only when it is switched on."""

import asyncio
import errno
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from station.errors import StorageError
from station.text import Text
from station.uplink.scada.registers import REGISTER_COUNT

_READ_HOLDING, _READ_INPUT = 3, 4
_ANY_UNIT = 0
_MOST_CLIENTS = 16
_RETRY_S = 5.0


class ModbusServer:
    """Serves what `read` returns at each request, from a thread of its own, until `close`.

    It keeps trying for a port that it cannot have. `report` gets the reason at each try, and
    `None` once it listens.
    """

    def __init__(
        self,
        address: str,
        port: int,
        read: Callable[[], list[int]],
        report: Callable[[str | None], None],
    ) -> None:
        self.endpoint = (address, port)
        self._read, self._report = read, report
        self._loop = asyncio.new_event_loop()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="modbus", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with suppress(RuntimeError):  # The loop is closed already.
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(10)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        registers = SimData(0, count=REGISTER_COUNT, datatype=DataType.REGISTERS, readonly=True)
        device = SimDevice(_ANY_UNIT, [registers], action=self._refresh)
        while not self._stop.is_set():
            server = _Server(device, address=self.endpoint, trace_pdu=_only_reads)
            if await server.listen():
                self._report(None)
                await self._stop.wait()
                await server.shutdown()
            else:
                self._report(_why_not(*self.endpoint))
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stop.wait(), _RETRY_S)

    async def _refresh(
        self, _code: int, _first: int, _at: int, _count: int, registers: list[int], _written: Any
    ) -> ExcCodes | None:
        try:
            registers[:REGISTER_COUNT] = self._read()
        except StorageError:
            return ExcCodes.DEVICE_FAILURE
        return None


class _Server(ModbusTcpServer):
    def callback_new_connection(self) -> Any:
        # Connections that a SCADA abandons would pile up until the daemon could open no file.
        for oldest in list(self.active_connections.values())[: -(_MOST_CLIENTS - 1)]:
            oldest.close()
        return super().callback_new_connection()


class _Refused(ReadHoldingRegistersRequest):
    async def datastore_update(self, context: Any, device_id: int) -> ModbusPDU:
        return ExceptionResponse(self.function_code, ExcCodes.ILLEGAL_FUNCTION)


def _only_reads(sending: bool, pdu: ModbusPDU) -> ModbusPDU:
    """Left alone, pymodbus also serves coils, file writes and a command to fall silent."""
    if sending or pdu.function_code in (_READ_HOLDING, _READ_INPUT):
        return pdu
    refused = _Refused(dev_id=pdu.dev_id, transaction_id=pdu.transaction_id)
    refused.function_code = pdu.function_code
    return refused


def _why_not(address: str, port: int) -> Text:
    """pymodbus keeps the cause to itself, so ask the system again."""
    cause = None
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        socket.create_server((address, port), family=family).close()
    except OSError as error:
        cause = error.errno
    if cause == errno.EACCES:
        return Text(
            "Modbus may not use port {port}. Set modbus.port to 1024 or more, such as 5020.",
            port=port,
        )
    if cause in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
        return Text("The station has no address {address}. Check modbus.address.", address=address)
    return Text("Another program uses port {port}. Stop it, or change modbus.port.", port=port)


def read_registers(address: str, port: int) -> list[int] | None:
    """The whole map as a client gets it; `None` if nothing listens, empty if no map comes."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    with ModbusTcpClient(host, port=port, timeout=3, retries=0) as client:
        if not client.connected:
            return None
        try:
            return client.read_input_registers(0, count=REGISTER_COUNT).registers
        except (ModbusException, OSError):
            return []

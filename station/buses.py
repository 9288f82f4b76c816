"""What the drivers need from a computer. A Pi provides it, and so does the bench."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

Buffer = bytes | bytearray | memoryview
# "connected" is by WiFi or cable, never by modem; "absent" is a computer with no WiFi to manage.
NetworkState = Literal["absent", "off", "searching", "connected", "hotspot"]


class WifiNetwork(NamedTuple):
    ssid: str
    signal_pct: int
    secured: bool


class I2C(Protocol):
    """The part of Blinka's `busio.I2C` that the Adafruit drivers use."""

    def try_lock(self) -> bool: ...
    def unlock(self) -> None: ...
    def deinit(self) -> None: ...
    def writeto(self, address: int, buffer: Buffer, **window: Any) -> None: ...
    def readfrom_into(self, address: int, buffer: bytearray, **window: Any) -> None: ...
    def writeto_then_readfrom(
        self, address: int, out: Buffer, into: bytearray, **window: Any
    ) -> None: ...


class SPI(Protocol):
    """The part of Blinka's `busio.SPI` that the Adafruit drivers use."""

    def try_lock(self) -> bool: ...
    def unlock(self) -> None: ...
    def deinit(self) -> None: ...
    def configure(self, **mode: Any) -> None: ...
    def write(self, buffer: Buffer, **window: Any) -> None: ...
    def readinto(self, buffer: bytearray, **window: Any) -> None: ...


class Host(Protocol):
    """What only root may do. Each act raises `HardwareError` where it cannot work."""

    def set_clock(self, when: datetime) -> None: ...

    def can_cut_power(self) -> bool:
        """Whether a halt ends by raising the pin that opens the power switch."""

    def power_off(self) -> None:
        """Begin to shut down. The daemon is then stopped in the usual way."""

    def network_state(self) -> NetworkState: ...

    def wifi_state(self) -> NetworkState:
        """The same, but a cable does not count: it may lead only to the plant's SCADA."""

    def set_radio(self, on: bool) -> None: ...

    def scan_wifi(self) -> list[WifiNetwork]: ...

    def join_wifi(self, ssid: str, password: str) -> None:
        """Close the hotspot and join. The network is remembered only if that works."""

    def rejoin_wifi(self, attempt: int) -> bool:
        """Join a remembered network, each attempt the next in range. False if there is none."""

    def open_hotspot(self, ssid: str, password: str) -> None: ...

    def close_hotspot(self) -> None: ...

    def set_mobile(self, apn: str, username: str, password: str) -> None:
        """Have the system dial a QMI or MBIM modem or, with no APN, leave all modems alone."""

    def connect_mobile(self) -> None:
        """Dial now, unless that modem is connected."""


class Board(Protocol):
    @property
    def host(self) -> Host: ...

    @property
    def gpio(self) -> Any:
        """The `RPi.GPIO` module, or an object with its interface, set to BCM numbers."""

    @property
    def one_wire(self) -> Path:
        """The kernel's folder of 1-Wire devices."""

    def release(self, pins: Iterable[int]) -> None:
        """Let another process claim these outputs. Their levels stay as they are."""

    def open_i2c(self) -> I2C: ...

    def open_spi(self) -> SPI: ...

    def serial_path(self, port: str) -> str:
        """The device that pyserial opens for a port named in the settings."""

    def clock_is_synchronised(self) -> bool:
        """Whether the system clock follows NTP."""

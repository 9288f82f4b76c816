"""The station's links, best first."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeVar

from station.buses import Board
from station.clock import Clock
from station.folder import DataFolder
from station.settings.model import Settings
from station.storage.database import Database
from station.text import Text
from station.uplink.failures import LinkError, ModemError
from station.uplink.links.interfaces import connected_modem
from station.uplink.links.link import Link, NetworkLink

if TYPE_CHECKING:
    from station.uplink.links.modem.link import ModemLink

T = TypeVar("T")


class Links:
    """Use it in a `with`. The modem is woken only when first needed, and held until the end."""

    def __init__(
        self,
        settings: Settings,
        folder: DataFolder,
        db: Database,
        clock: Clock,
        board: Callable[[], Board],
    ) -> None:
        self._settings = settings
        self._modem_parts = (folder, db, clock, board)
        self._closing = ExitStack()

    @cached_property
    def _has_modem(self) -> bool:
        """A stick that is just plugged in counts: it may be the station's only way out."""
        modem = self._settings.modem
        return modem.enabled or connected_modem(modem.interface) is not None

    @cached_property
    def modem(self) -> "ModemLink":
        """Raises `ModemError` if there is none."""
        if not self._has_modem:
            raise ModemError(Text("The modem is switched off. Set modem.enabled to true."))
        from station.uplink.links.modem.link import ModemLink

        link = ModemLink(self._settings.upload, self._settings.modem, *self._modem_parts)
        self._closing.callback(link.close)
        return link

    def in_order(self) -> list[Link]:
        """The links that the settings allow. Raises `ModemError` if that is none."""
        choice = self._settings.upload.link
        network = NetworkLink(self._settings.upload, self._settings.modem.interface)
        links: list[Link] = [] if choice == "modem" else [network]
        if choice == "modem" or (choice == "auto" and self._has_modem):
            links.append(self.modem)
        return links

    def over_best(self, action: Callable[[Link], T]) -> T:
        """Do `action` over each link in turn, until it raises no `LinkError`."""
        problems: dict[Link, str] = {}
        for link in self.in_order():
            try:
                return action(link)
            except LinkError as error:
                problems[link] = error.message
        raise LinkError(told_together(*problems.values()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()


def told_together(first: str, by_modem: str | None = None) -> str:
    """One message for the failure of one link, or of both."""
    if by_modem is None or by_modem == first:
        return first
    return Text("{network} By modem: {modem}", network=first, modem=by_modem)

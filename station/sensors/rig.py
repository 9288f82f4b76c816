"""The one owner of the hardware. The schedule, the web page and the commands take turns here."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from station.buses import Board
from station.clock import Clock
from station.errors import HardwareError
from station.folder import DataFolder
from station.sensors.causes import used_up
from station.sensors.hardware import Hardware
from station.settings.model import Settings
from station.text import Text

Result = TypeVar("Result")

_TURN_WAIT_S = 180.0
# How long cancelled work gets for its own clean-up, such as telling a serial load to stop.
_CLEAN_UP_S = 2.0
# Each thread that is left behind keeps its memory and its open device, so their number is bounded.
_MOST_STUCK = 2


class Rig:
    def __init__(self, board: Board, clock: Clock, folder: DataFolder) -> None:
        self.board, self.clock = board, clock
        self._folder = folder
        self._stuck: dict[object, list[threading.Thread]] = {}

    def use(
        self, settings: Settings, work: Callable[[Hardware], Result], limit_s: float = 15.0
    ) -> Result:
        """Run `work` with the hardware to itself, for at most `limit_s`.

        However it ends (an error, a signal, a call that never returns), the modules are left
        open-circuit and the capacitor discharging.
        """
        busy = Text("Another program has held the hardware for minutes. Stop it and try again.")
        with self._folder.lock("hardware", wait_s=_TURN_WAIT_S, busy=busy):
            hardware = Hardware(self.board, self.clock, settings, limit_s)
            try:
                hardware.claim()
                return self._finish_or_abandon(work, hardware, limit_s)
            finally:
                hardware.close()

    def _finish_or_abandon(
        self, work: Callable[[Hardware], Result], hardware: Hardware, limit_s: float
    ) -> Result:
        """A call that blocks in the kernel cannot be interrupted, only left in its thread."""
        outcome: Future[Result] = Future()

        def run(future: Future[Result]) -> None:
            try:
                future.set_result(work(hardware))
            except BaseException as error:
                future.set_exception(error)
            # An error's traceback holds both this frame and the caller's: let neither hold it.
            del future

        stuck = self._still_stuck(work)
        if len(stuck) < _MOST_STUCK:
            thread = threading.Thread(target=run, args=(outcome,), name="hardware", daemon=True)
            try:
                _start(thread)
                if wait([outcome], limit_s + 1).done:
                    return outcome.result()
            finally:
                if not outcome.done():
                    hardware.deadline.cancel()
                    stuck.append(thread)
                    wait([outcome], _CLEAN_UP_S)
                del outcome
        raise HardwareError(
            Text("A bus has hung. Check the sensors' cables; if it stays so, cut the power once.")
        )

    def _still_stuck(self, work: Callable[[Hardware], object]) -> list[threading.Thread]:
        """The threads in which this same function hangs. Other work may need other devices."""
        function = getattr(work, "func", work)
        stuck = self._stuck.setdefault(getattr(function, "__code__", type(function)), [])
        stuck[:] = [thread for thread in stuck if thread.is_alive()]
        return stuck


def _start(thread: threading.Thread) -> None:
    try:
        thread.start()
    except RuntimeError as error:
        raise used_up(str(error)) from None

"""The jobs on a virtual clock, one after another and as fast as they go."""

from collections.abc import Callable, Sequence

from station.clock import VirtualClock, boot_time
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.jobs import next_mark


def run_for(
    station: Station,
    jobs: Sequence[Job],
    seconds: float,
    run: Callable[[Job], object] | None = None,
) -> None:
    """Let `seconds` pass, running each job at its marks. A mark at the very start counts.

    A job's error ends the run, unless `run` (such as a `JobRunner`'s) deals with it.
    """
    clock = station.clock
    if not isinstance(clock, VirtualClock):
        raise TypeError("Only a virtual clock can be hurried")
    end = clock.monotonic() + seconds
    done_up_to = clock.now().timestamp() - 0.001
    while True:
        settings = station.settings
        marks = [
            (next_mark(done_up_to, period, job.offset_s), job)
            for job in jobs
            if (period := job.every_s(settings))
        ]
        mark = min((mark for mark, _ in marks), default=float("inf"))
        wait_s = mark - clock.now().timestamp()
        if clock.monotonic() + wait_s >= end - 0.001:
            break
        # A microsecond past the mark, so that rounding cannot stamp a reading a second early.
        clock.sleep(wait_s + 1e-6)
        booted = boot_time(clock)
        for due, job in marks:
            if due == mark:
                run(job) if run else job.run(station)
        # A job may have set the clock.
        done_up_to = mark + round(boot_time(clock) - booted)
    clock.sleep(end - clock.monotonic())

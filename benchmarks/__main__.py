"""Every figure in the docs, one study after another: `make benchmarks`."""

import subprocess
import sys

# Left out: `soak`, which has its own target, and `soiling_rdtools`, which needs RdTools.
STUDIES = (
    "accuracy",
    "simulate",
    "footprint",
    "iv_fit",
    "iv_stc",
    "iv_diagnosis",
    "sweep_accuracy",
    "open_files",
    "soiling_outdoors",
    "soiling_years",
    "soiling_decade",
    "long_log",
    "modem_month",
    "modem_habits",
    "wifi_outages",
    "longest_wait",
    "fleet",
    "web",
    "power_week",
)


def main(names: list[str]) -> int:
    failed = []
    for name in names or STUDIES:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

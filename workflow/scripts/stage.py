"""The command of every rule. `stage.py --help` lists its options."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # In a checkout, jobs run that checkout's code, whatever is installed.
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "rispipe").is_dir():
        sys.path.insert(0, str(checkout))

    from rispipe.pipeline.jobs.server import run_job

    run_job(sys.argv[1:])

"""Reading a large drive log, against pandas: `python -m benchmarks.drive_log`."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from rispipe.reading.drive_log import read_drive_log

ROWS = 500_000


def write_log(path):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print("time,latitude,longitude,pci,rsrp,speed", file=file)
        for row in range(ROWS):
            north, east, level = rng.random(3)
            place = f"{48.1 + north / 100:.6f},{11.5 + east / 100:.6f}"
            print(f"{row / 10},{place},{312 + row % 3},{-70 - 50 * level:.0f},8.3", file=file)


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "drive.csv"))
        began = time.process_time()
        log = read_drive_log(path, ["312"])
        seconds = time.process_time() - began
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        began = time.process_time()
        table = pd.read_csv(path).query("pci == 312")
        ratio = seconds / (time.process_time() - began)
    assert log.levels_db.tolist() == table["rsrp"].tolist()
    print(f"{ROWS} rows take {seconds:.1f} s and {peak_mb:.0f} MB: {ratio:.0f} times pandas' time")


if __name__ == "__main__":
    main()

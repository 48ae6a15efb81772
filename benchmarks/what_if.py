"""What `what_if: auto` costs on a drawn site, over the study's own drops."""

import time

import rispipe
from rispipe.derived.reruns import MOST_DROPS
from rispipe.locations import PACKAGE

DROPS = 20
AIM = 1.5
STUDIES = {
    "the starter": {"extends": str(PACKAGE / "cli" / "starter.yaml")},
    "the paper's baseline": {
        "extends": "paper-method",
        "realizations": 100,
        "system": {"pilots": {"conventional_repeats": 31}},
    },
}


def seconds(keys):
    study = rispipe.load_study(keys)
    began = time.process_time()
    rispipe.simulate(study)
    return time.process_time() - began


if __name__ == "__main__":
    for name, keys in STUDIES.items():
        seconds(keys | {"drops": 1, "what_if": "auto"})
        own, whole = (seconds(keys | {"drops": DROPS, "what_if": x}) for x in ("none", "auto"))
        ratio = whole / own - 1
        enough = MOST_DROPS * ratio / AIM
        print(f"{name}: {ratio:.1f} up to {MOST_DROPS} drops, and {AIM} from {enough:.0f} drops")

"""Seeds for what is chosen on drops and points that are never reported."""

from rispipe.streams import Streams


def seed_apart(seed: int, purpose: str) -> int:
    return int(Streams(seed, 0).apart(purpose)("seed").integers(2**31))

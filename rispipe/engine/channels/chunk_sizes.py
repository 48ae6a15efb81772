"""How many blocks the engine takes at a time. The cost forecast needs these too."""

# Blocks, apart from the reported ones, over which the short-term error covariance is averaged.
CALIBRATION_BLOCKS = 1000
# Likewise: those that a joint rule designs on, and those on which it rehearses its training.
DESIGN_BLOCKS = 384
REHEARSAL_BLOCKS = 32
# Likewise: those on which it tries out other uses of its pilots, and checks a surprise.
TRY_OUT_BLOCKS = 16
SECOND_TRY_OUT_BLOCKS = 192
# Likewise: those from which the second pilot's filter learns what the RISs reflect.
SECOND_PILOT_BLOCKS = 16
# A fixed design is corrected on so many drops and blocks in all. A step takes some of each drop's.
SAMPLED_DROPS = 32
SAMPLED_BLOCKS = 256
STEP_BLOCKS = 8
# The drops on which its candidates are compared.
JUDGED_DROPS = 48
_FEWEST_SLOTS = 8

# Entries of the [B, K, elements] arrays in a chunk: enough for efficient products, few for caches.
_CHUNK_ENTRIES = 204_800
_FEWEST_BLOCKS = 16
_MOST_BLOCKS = 250
_HELD_ENTRIES = 2**24
_MOST_HELD_BLOCKS = 2**16


def chunk_blocks(users: int, antennas: int, surfaces: int, elements: int) -> int:
    """Return how many blocks are drawn at a time.

    This depends only on the array sizes, so adding a scheme never changes another scheme's draws.
    """
    widest = max(antennas, elements if surfaces else 0)
    return min(max(_CHUNK_ENTRIES // (users * widest), _FEWEST_BLOCKS), _MOST_BLOCKS)


def slots_for(blocks: int, subbands: int) -> int:
    """Return the number of slots that hold about `blocks` blocks.

    Specular paths take new phases only once in each slot, so even a wide band needs several slots.
    """
    return max(-(-blocks // subbands), _FEWEST_SLOTS)


def held_blocks(users: int) -> int:
    """Return the most blocks whose K×K gains are kept at once, to choose the ergodic powers."""
    return min(max(_HELD_ENTRIES // users**2, _MOST_BLOCKS), _MOST_HELD_BLOCKS)

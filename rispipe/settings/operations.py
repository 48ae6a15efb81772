"""The table of operations: the ways of running a site that a study can compare.

A row's algorithm and cost are in `engine/operations/NAME.py`. All else reads this table.
"""

from typing import NamedTuple

from rispipe.settings.kinds import REPEATER, RIS, DeviceKind

SUBSURFACE = "ris.subsurface"


class Operation(NamedTuple):
    name: str  # the first part of its schemes' names
    label: str  # in figures and answers. Its first letter marks it on a map.
    device: DeviceKind | None  # what it puts between the UEs and the BS
    pilot_key: str  # the setting, under `system`, that gives its pilot length
    adapts: bool = False  # to each block's training, so that the band and the UEs' speed matter

    @property
    def uses_ris(self) -> bool:
        """And so has a phase rule."""
        return self.device == RIS

    @property
    def column(self) -> str:
        """The prefix of its columns in the answer's table, and its module's name."""
        return self.name.replace("-", "_")


OPERATIONS = {
    row.name: row
    for row in (
        Operation("conventional", "no RIS", None, "pilots.conventional_repeats"),
        Operation("short-term", "short-term", RIS, SUBSURFACE, adapts=True),
        Operation("long-term", "long-term", RIS, "pilots.long_term_repeats"),
        Operation("repeater", "repeater", REPEATER, "pilots.repeater_repeats"),
    )
}
# What every gain is measured against.
BASELINE = "conventional"
# Whose pilot is sent again, once RISs with a control delay have switched.
SECOND_PILOT = "long-term"

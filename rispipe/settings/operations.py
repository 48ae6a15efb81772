"""The table of operations: the ways of running a site that a study can compare.

A row's algorithm and cost are in `engine/operations/NAME.py`. All else reads this table.
"""

from typing import NamedTuple

SUBSURFACE = "ris.subsurface"


class Operation(NamedTuple):
    name: str  # the first part of its schemes' names
    label: str  # in figures and answers. Its first letter marks it on a map.
    uses_ris: bool  # and so has a phase rule
    pilot_key: str  # the setting, under `system`, that gives its pilot length
    adapts: bool = False  # to each block's training, so that the band and the UEs' speed matter
    uses_repeaters: bool = False

    @property
    def amplifier(self) -> str:
        """The section, under `system`, that can make its devices amplify."""
        return "repeaters" if self.uses_repeaters else "ris.amplifier" * self.uses_ris

    @property
    def column(self) -> str:
        """The prefix of its columns in the answer's table, and its module's name."""
        return self.name.replace("-", "_")


OPERATIONS = {
    row.name: row
    for row in (
        Operation("conventional", "no RIS", False, "pilots.conventional_repeats"),
        Operation("short-term", "short-term", True, SUBSURFACE, adapts=True),
        Operation("long-term", "long-term", True, "pilots.long_term_repeats"),
        Operation("repeater", "repeater", False, "pilots.repeater_repeats", uses_repeaters=True),
    )
}
# What every gain is measured against.
BASELINE = "conventional"
# Whose pilot is sent again, once RISs with a control delay have switched.
SECOND_PILOT = "long-term"
# The searches behind `gain_db: auto`, each with the operation in which it tries the gains.
GAIN_SEARCHES = {"ris-gain": OPERATIONS["long-term"], "repeater-gain": OPERATIONS["repeater"]}
# What each search that tries a scheme runs.
TRIED = OPERATIONS | GAIN_SEARCHES

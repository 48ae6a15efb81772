"""The kinds of device, and of link. Whatever handles a drop's links walks these."""

from typing import NamedTuple


class Node(NamedTuple):
    """What stands at one end of a link."""

    name: str  # in the names of variables, and of their dimensions
    label: str

    @property
    def sending_name(self) -> str:
        """Of the stored powers, if it is a neighbour."""
        return f"{self.name}_power_share"


UE = Node("ue", "UE")
BS = Node("bs", "BS")
# The neighbours. Each sends as one antenna, and what they send is only ever interference.
OTHER_UE = Node("other_ue", "other UE")
CELL = Node("cell", "other cell")
NEIGHBOURS = (OTHER_UE, CELL)


class LinkKind(NamedTuple):
    """The links from every `source` to every `array`."""

    source: Node
    array: Node

    @property
    def name(self) -> str:
        return f"{self.source.name}_{self.array.name}"

    @property
    def label(self) -> str:
        return f"{self.source.label}-{self.array.label}"

    @property
    def dimensions(self) -> list[str]:
        """Of an array with an entry for each link. There is only one BS."""
        return [end.name for end in self if end != BS]

    @property
    def joins_arrays(self) -> bool:
        """A UE has one antenna, and so no frame or correlation of its own."""
        return self.source != UE and not self.interferes

    @property
    def interferes(self) -> bool:
        return self.source in NEIGHBOURS


class DeviceKind(NamedTuple):
    """A kind of device that stands between the UEs and the BS."""

    node: Node
    section: str  # its settings, under `system`
    amplifier: str  # the section that can make it amplify
    reflects: bool  # off one face. Else it has two antennas, of which one is aimed at the BS.
    unfed_fact: str  # the variable with the share of them to which a trace found no path
    search: str  # for their places: its name in a plan, and how its variables begin

    @property
    def codebook(self) -> str:
        """The section with the beams that it can sweep."""
        return f"{self.section}.codebook"

    @property
    def incident(self) -> LinkKind:
        return LinkKind(UE, self.node)

    @property
    def onward(self) -> LinkKind:
        return LinkKind(self.node, BS)

    @property
    def from_other_ues(self) -> LinkKind:
        return LinkKind(OTHER_UE, self.node)

    @property
    def from_cells(self) -> LinkKind:
        return LinkKind(CELL, self.node)

    @property
    def links(self) -> tuple[LinkKind, ...]:
        return self.incident, self.onward, self.from_other_ues, self.from_cells


RIS = DeviceKind(
    Node("ris", "RIS"),
    section="ris",
    amplifier="ris.amplifier",
    reflects=True,
    unfed_fact="trace_no_hop",
    search="placement",
)
REPEATER = DeviceKind(
    Node("repeater", "repeater"),
    section="repeaters",
    amplifier="repeaters",
    reflects=False,
    unfed_fact="trace_no_repeater_hop",
    search="repeater_placement",
)
DEVICE_KINDS = (RIS, REPEATER)

UE_BS = LinkKind(UE, BS)
UE_RIS = RIS.incident
RIS_BS = RIS.onward
OTHER_UE_BS = LinkKind(OTHER_UE, BS)
CELL_UE = LinkKind(CELL, UE)
DIRECT_KINDS = (UE_BS, OTHER_UE_BS, CELL_UE)
LINK_KINDS = (*DIRECT_KINDS, *(kind for device in DEVICE_KINDS for kind in device.links))

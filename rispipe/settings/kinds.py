"""The kinds of device and of link. Code that handles a drop's links loops over these."""

from typing import NamedTuple


class Node(NamedTuple):
    """The kind of equipment at one end of a link."""

    name: str  # in the names of variables, and of their dimensions
    label: str

    @property
    def sending_name(self) -> str:
        """The name of the variable that stores a neighbour's transmit powers."""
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
        """The dimensions of an array with one entry for each link. The BS needs none."""
        return [end.name for end in self if end != BS]

    @property
    def joins_arrays(self) -> bool:
        """Whether both ends are arrays.

        A UE has one antenna, and so no orientation or correlation.
        """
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
        """The key of the section that describes the device's beams."""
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

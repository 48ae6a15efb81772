"""The kinds of device, and of link. Whatever handles a drop's links walks these."""

from typing import NamedTuple


class Node(NamedTuple):
    """What stands at one end of a link."""

    name: str  # in the names of variables, and of their dimensions
    label: str


UE = Node("ue", "UE")
BS = Node("bs", "BS")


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
        return self.source != UE


class DeviceKind(NamedTuple):
    """A kind of device that stands between the UEs and the BS."""

    node: Node
    section: str  # its settings, under `system`
    amplifier: str  # the section that can make it amplify
    reflects: bool  # off one face. Else it has two antennas, of which one is aimed at the BS.
    unfed_fact: str  # the variable with the share of them to which a trace found no path

    @property
    def incident(self) -> LinkKind:
        return LinkKind(UE, self.node)

    @property
    def onward(self) -> LinkKind:
        return LinkKind(self.node, BS)


RIS = DeviceKind(
    Node("ris", "RIS"),
    section="ris",
    amplifier="ris.amplifier",
    reflects=True,
    unfed_fact="trace_no_hop",
)
REPEATER = DeviceKind(
    Node("repeater", "repeater"),
    section="repeaters",
    amplifier="repeaters",
    reflects=False,
    unfed_fact="trace_no_repeater_hop",
)
DEVICE_KINDS = (RIS, REPEATER)

UE_BS = LinkKind(UE, BS)
UE_RIS = RIS.incident
RIS_BS = RIS.onward
LINK_KINDS = (UE_BS, *(kind for x in DEVICE_KINDS for kind in (x.incident, x.onward)))

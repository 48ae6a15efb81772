"""A metric of your own: the bits that a joule buys.

The power model is the usual linear one. Its constants are examples, so put in your hardware's.
"""

AMPLIFIER_EFFICIENCY = 0.4
FIXED_W = 10.0  # the site: baseband, backhaul and cooling
ANTENNA_W = 0.2  # each transceiver chain of the BS
UE_W = 0.1  # each UE's circuits
# An element that is switched in every block draws more than one that holds its state.
ELEMENT_W = {"long-term": 0.001, "short-term": 0.005}
# The circuits around each amplifier: a whole repeater's, or else an active element's.
REPEATER_W, ACTIVE_ELEMENT_W = 2.0, 0.005


def energy_efficiency(run):
    users, pilot_share = len(run.se), run.pilot_length / run.coherence_samples
    sent_mw = (1 - pilot_share) * run.transmit_power_mw.sum()
    sent_mw += pilot_share * users * run.pilot_power_mw
    sent_mw += run.device_power_mw
    circuits_w = FIXED_W + ANTENNA_W * run.antennas + UE_W * users
    circuits_w += ELEMENT_W.get(run.operation, 0) * run.ris_elements
    circuits_w += run.amplifiers * (REPEATER_W if run.operation == "repeater" else ACTIVE_ELEMENT_W)
    megabits = run.se.sum() * run.bandwidth_hz / 1e6
    return megabits / (sent_mw / 1000 / AMPLIFIER_EFFICIENCY + circuits_w)


energy_efficiency.unit = "Mbit/J"

METRICS = {"energy_efficiency": energy_efficiency}

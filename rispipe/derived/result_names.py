"""Names that the results' files and tables use, and so an axis or a metric of the user's cannot."""

import re

from rispipe.settings.operations import OPERATIONS, QUESTIONS

# A study's CSV files.
TABLES = ("summary", "claims", "answers", "what_if", "recommendation")
# The layer of the devices in `recommendation.csv`.
CHOSEN = "chosen"
OTHER_CELL_LEAD = "other_cell_lead_db"
FEWER_RAYS_RATIO = "coarse_rate_ratio"
FIXED_PHASES = "fixed_phase_rad"
CODEBOOK_BEAMS = "codebook_beams"
OWN_POWERS = "own_powers"
OWN_VECTORS = "own_vectors"
# Ends the name of a rate that is worked out again without each batch of blocks.
JACKKNIFE = "_jackknife"
_WHOLE = """
    scheme combiner power drop drops ue ris axis part path element tile batch blocks interferer
    measure sinr iterations amplitude bandwidth nmse sum_se throughput outage threshold scenario
    metric statistic realizations best runner_up decided settled margin same_as_best
    share_of_resamples monte_carlo_error pilot_length curve label setting value unit low high cdf
    phase_rad phase_gap_db phases_per_block tile_owner rank downlink quantity rate
    item candidate of_best behind_best prelog weak_path highest_rate subbands_used block_samples
    break_even_elements amplifier_gain_db relayed_mw amplified_noise_mw device_power_mw
    device_power_ergodic_mw threshold_mbit_per_s modem_ceiling stated_data_share
    answer_is answer_uses_row answer_value received_power_dbm sinr_db nmse_cascaded own_powers
    own_vectors coarse_rate_ratio rsrp_dbm threshold_rsrp_dbm
"""
_FAMILIES = rf"""(
    se | se_e.* | se_jackknife.* | q[\d.]+ | mean | median | lead | over_no_ris | tightness
    | mean_(gain|power)
    | ({"|".join(x.column for x in OPERATIONS.values())}|other|trace|pool|transmit_power)(_.*)?
    | (ladder|over_fixed|over_codebook)(_.*)?
    | (.*_)?(fewer_rays|half_rough|twice_rough)(_.*)?
    | (se|nmse|nmse_cascaded)_first_\d+(_repeaters)?
    | (se|nmse|nmse_cascaded)
      _((real|ideal)_ris|(weaker|stronger)_direct|in_network|lone_cell|full_load)
    | ({"|".join(x.key for x in QUESTIONS)})_(pays|gain|at_ceiling|turned_by)
    | (ue_bs|ue_ris|ris_bs|ue_repeater)(_.*)? | ue_position_m | .*_lag
    | .*_(low|high)
    | placement_(candidate|chosen|worth|tied_with|position_m|boresight_deg|link_budget_db)
)"""


def is_taken(name: str) -> bool:
    return name in _WHOLE.split() or bool(re.fullmatch(_FAMILIES, name, re.VERBOSE))

"""The `estimation` stage runs the whole link simulation: fading, pilots, phases and rates."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.reference_power import reference_power_dbm
from rispipe.derived.result_names import CODEBOOK_BEAMS, FIXED_PHASES, JACKKNIFE, OTHER_CELL_LEAD
from rispipe.engine.channels.interference import other_cell_lead_db
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.rates.jackknife import batch_sizes, standard_error
from rispipe.engine.rates.rate_model import spectral_efficiency
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import Outcome, Request, simulate_drop
from rispipe.errors import InputError
from rispipe.searches.trials import tuned
from rispipe.settings.metrics import NMSE_CASCADED, RECEIVED_POWER, RSRP
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import Simulation
from rispipe.stages.correlation import correlations_in
from rispipe.stages.geometry import drops_in
from rispipe.storage.datasets import Variable, labelled, passed_on, site_facts, split_complex
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner, run_here

_LEAST_MW = 1e-20


def estimation(
    simulation: Simulation,
    geometry: xr.Dataset,
    correlation: xr.Dataset,
    searches: Sequence[xr.Dataset],
    run: Runner = run_here,
) -> xr.Dataset:
    simulation = tuned(simulation, searches)
    system = simulation.system
    runs = [Run.of(scheme, simulation) for scheme in simulation.parsed]
    if (longest := max(x.overhead for x in runs)) >= system.radio.samples:
        raise InputError(  # `check` cannot know a trace's sub-bands
            f"system.radio.coherence_samples: pilots of {longest} samples fill a block of "
            f"{system.radio.samples}. Lower users.speed_kmh, or shorten the pilots."
        )
    drops = drops_in(geometry)
    indices = geometry["drop"].values.tolist()
    control = simulation.power_control
    request = Request(
        simulation.blocks,
        simulation.combiners,
        control.rules,
        control.tolerance,
        simulation.plugins,
    )
    tasks = []
    owners = []
    leads_db = []
    for drop, tables, index in zip(drops, correlations_in(correlation), indices, strict=True):
        streams = Streams(simulation.seed, index)
        work = partial(simulate_drop, drop, tables, system, runs, request, streams)
        tasks.append(DropTask(streams, work))
        statistics = DropStatistics(drop, tables, system)
        owners.append(statistics.tile_owners)
        if drop.sending:
            leads_db.append(other_cell_lead_db(drop, statistics.received, system))
    outcomes = run(tasks)

    def collected(field: str) -> Array:
        return np.array([[getattr(outcome, field) for outcome in drop] for drop in outcomes])

    reflection = collected("reflection")
    received_dbm = 10 * np.log10(np.maximum(collected("received_mw"), _LEAST_MW))
    sent_dbm = 10 * np.log10(system.radio.data_power_mw * system.bs.antennas)
    moments = "drop scheme combiner batch ue"
    elements = "drop scheme ris element"
    lengths = [x.overhead for x in runs]
    variables = {
        "tile_owner": Variable("drop ris tile", owners, "1", "UE that steers the tile, -1 if none"),
        "pilot_length": Variable(
            "scheme",
            [x.training_length for x in runs],
            "1",
            "pilot samples, with those of any sweep",
        ),
        "blocks": Variable("batch", batch_sizes(simulation.blocks), "1", "blocks in the batch"),
        "subbands_used": Variable("", system.radio.subband_count, "1", "sub-bands in a slot"),
        "block_samples": Variable("", system.radio.samples, "1", "samples in a coherence block"),
        "mean_gain": Variable(
            f"{moments} part",
            split_complex(collected("gain")),
            "1",
            "E{v_k^H b_k} for unit-norm v, times sqrt(full power / noise)",
        ),
        "mean_power": Variable(
            f"{moments} interferer",
            collected("power"),
            "1",
            "E{|v_k^H b_i|^2} for unit-norm v, times full power / noise; transposed in the "
            "downlink",
        ),
        "nmse": Variable("drop scheme ue", collected("nmse"), "1", "NMSE of the overall channel"),
        NMSE_CASCADED: Variable(
            "drop scheme ue",
            collected("nmse_cascaded"),
            "1",
            "NMSE of the channels through the elements; NaN if the scheme does not train them",
        ),
        RECEIVED_POWER: Variable(
            "drop scheme ue",
            received_dbm,
            "dBm",
            "mean over all the BS's outputs, at full power; at least -200",
        ),
        RSRP: Variable(
            "drop scheme ue",
            received_dbm - sent_dbm + reference_power_dbm(system),
            "dBm",
            "reference signal received power, from one of the BS's antennas",
        ),
        "phase_rad": Variable(
            elements, np.angle(reflection).astype(np.float32), "rad", "RIS phase in the first block"
        ),
        "amplitude": Variable(
            elements, np.abs(reflection).astype(np.float32), "1", "RIS amplitude in the first block"
        ),
        "phases_per_block": Variable(
            "drop scheme",
            collected("phases_per_block").astype(np.int8),
            "1",
            "1 if set in each block",
        ),
        "phase_gap_db": Variable(
            "drop scheme", collected("phase_gap_db"), "dB", "gain below Lemma 1's upper bound"
        ),
        "amplifier_gain_db": Variable(
            "drop scheme", collected("amplifier_gain_db"), "dB", "mean over the devices, as limited"
        ),
        "amplified_noise_mw": Variable(
            "drop scheme", collected("amplified_noise_mw"), "mW", "devices' output with no input"
        ),
        "relayed_mw": Variable(
            "drop scheme combiner ue",
            collected("relayed_mw"),
            "mW",
            "devices' output of one stream at full power",
        ),
        **passed_on(geometry, *site_facts(geometry)),
        **_ergodic_variables(outcomes, np.array(lengths), system.radio),
    }
    if any(x.beam_directions for x in runs):
        beams = [len(x.beam_directions[0]) if x.beam_directions else 0 for x in runs]
        variables[CODEBOOK_BEAMS] = Variable("scheme", beams, "1", "beams that each device sweeps")
    for design in (x for x in searches if FIXED_PHASES in x and any(y.fixed_phases for y in runs)):
        variables |= passed_on(design.isel(ris=slice(simulation.surfaces)), FIXED_PHASES)
    if leads_db:
        meaning = "how much stronger the UE hears the best other cell than ours, with no device"
        variables[OTHER_CELL_LEAD] = Variable("drop ue", leads_db, "dB", meaning)
    return labelled(
        "estimation",
        simulation,
        variables,
        drop=indices,
        scheme=simulation.schemes,
        combiner=simulation.combiners,
        power=control.rules,
    )


def _ergodic_variables(
    outcomes: Sequence[Sequence[Outcome]], lengths: Array, radio: Radio
) -> dict[str, Variable]:
    rates = np.array([[outcome.ergodic for outcome in drop] for drop in outcomes])
    lower, upper, powers = np.moveaxis(rates, (3, 5), (0, 1))  # the jackknife's axis leads
    per_ue = "drop scheme combiner power ue"
    variables = {}
    for name, bound, meaning in (
        ("se_ergodic", lower, "ergodic spectral efficiency, achievable"),
        ("se_ergodic_upper", upper, "ergodic spectral efficiency with known gains"),
    ):
        se = spectral_efficiency(bound, lengths.reshape(-1, 1, 1, 1), radio.samples)
        variables[name] = Variable(per_ue, se[0], "bit/s/Hz", meaning)
        variables[name + JACKKNIFE] = Variable(
            f"{per_ue} batch",
            np.moveaxis(se[1:], 0, -1).astype(np.float32),
            "bit/s/Hz",
            f"{name} without that batch of blocks",
        )
        variables[f"{name}_error"] = Variable(
            per_ue, standard_error(se), "bit/s/Hz", f"Monte Carlo standard error of {name}"
        )
    variables["transmit_power_ergodic_mw"] = Variable(
        per_ue, radio.data_power_mw * powers[0], "mW", "data power for the ergodic rate"
    )
    return variables

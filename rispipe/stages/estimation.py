"""The `estimation` stage: the engine's run on each drop, up to the expectations of Lemma 2."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.link.channels.ris_assignment import assign_tiles
from rispipe.link.engine import Run, simulate_drop
from rispipe.link.rates.moments import batch_sizes
from rispipe.settings.schemes import Scheme
from rispipe.settings.simulation import Simulation
from rispipe.stages.correlation import correlations_in
from rispipe.stages.drops import DropTask, Runner, run_here
from rispipe.stages.geometry import drops_in
from rispipe.stages.tuning import tuned_system
from rispipe.storage.datasets import Variable, labelled, split_complex
from rispipe.streams import Streams


def estimation(
    simulation: Simulation,
    geometry: xr.Dataset,
    correlation: xr.Dataset,
    searches: Sequence[xr.Dataset],
    run: Runner = run_here,
) -> xr.Dataset:
    system = tuned_system(simulation.system, searches)
    counts = system.users.count, simulation.surfaces
    runs = [Run.of(Scheme.parse(name), system, *counts) for name in simulation.schemes]
    drops, indices = drops_in(geometry), geometry["drop"].values.tolist()
    tasks = []
    for drop, tables, index in zip(drops, correlations_in(correlation), indices, strict=True):
        streams = Streams(simulation.seed, index)
        work = partial(
            simulate_drop,
            drop,
            tables,
            system,
            runs,
            simulation.combiners,
            simulation.realizations,
            streams,
            simulation.plugins,
        )
        tasks.append(DropTask(streams, work))
    outcomes = run(tasks)

    def collected(field: str) -> Array:
        return np.array([[getattr(outcome, field) for outcome in drop] for drop in outcomes])

    reflection = collected("reflection")
    moments, elements = "drop scheme combiner batch ue", "drop scheme ris element"
    lengths, owners = [x.pilot_length for x in runs], [assign_tiles(x, system.ris) for x in drops]
    variables = {
        "tile_owner": Variable("drop ris tile", owners, "1", "UE that steers the tile, -1 if none"),
        "pilot_length": Variable("scheme", lengths, "1", "pilot samples"),
        "blocks": Variable(
            "batch", batch_sizes(simulation.realizations), "1", "blocks in the batch"
        ),
        "mean_gain": Variable(
            f"{moments} part",
            split_complex(collected("gain")),
            "1",
            "E{v_k^H b_k} for unit-norm v, times sqrt(max power / noise)",
        ),
        "mean_power": Variable(
            f"{moments} interferer",
            collected("power"),
            "1",
            "E{|v_k^H b_i|^2} for unit-norm v, times max power / noise",
        ),
        "nmse": Variable("drop scheme ue", collected("nmse"), "1", "NMSE of the overall channel"),
        "phase_rad": Variable(
            elements, np.angle(reflection).astype(np.float32), "rad", "RIS phase in the first block"
        ),
        "amplitude": Variable(
            elements, np.abs(reflection).astype(np.float32), "1", "RIS amplitude in the first block"
        ),
        "phase_gap_db": Variable(
            "drop scheme", collected("phase_gap_db"), "dB", "gain below Lemma 1's upper bound"
        ),
    }
    return labelled(
        "estimation",
        simulation.model_copy(update={"system": system}),
        variables,
        drop=indices,
        scheme=simulation.schemes,
        combiner=simulation.combiners,
    )

"""The `spectral_efficiency` stage: power control for Lemma 2, and all measures side by side."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.reruns import FEWER_RAYS, standing_schemes
from rispipe.derived.result_names import (
    CODEBOOK_BEAMS,
    FIXED_PHASES,
    JACKKNIFE,
    OWN_POWERS,
    OWN_VECTORS,
)
from rispipe.derived.study import Scenario
from rispipe.engine.algorithms import algorithms
from rispipe.engine.rates import rate_model
from rispipe.engine.rates.ceiling import capped_bound
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import all_and_all_but_one, standard_error
from rispipe.engine.rates.rate_model import Allocation, RateModel
from rispipe.errors import RispipeError
from rispipe.plugin_metrics import own_metrics
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, RATELESS, SUM_SE
from rispipe.settings.simulation import Simulation
from rispipe.sites.convergence import with_convergence
from rispipe.storage.candidates import placed
from rispipe.storage.datasets import (
    Variable,
    join_complex,
    join_drops,
    join_sweep,
    labelled,
    passed_on,
    site_facts,
)
from rispipe.storage.reruns import beside, completed, metrics_of


def _allocations(
    simulation: Simulation, bound: RateModel, shape: tuple[int, ...]
) -> list[Allocation]:
    """Allocate the powers by each rule, for `[1 + batches, scheme, combiner, drop]` flattened."""
    known = algorithms(simulation.plugins)
    control = simulation.power_control
    problems = np.arange(np.prod(shape)).reshape(shape)
    allocations = [
        Allocation(np.empty_like(bound.signal), np.empty(problems.size, int)) for _ in control.rules
    ]
    for (row, scheme), (column, combiner) in product(
        enumerate(simulation.parsed), enumerate(simulation.combiners)
    ):
        own = problems[:, row, column].ravel()
        rules = known.rules_with(scheme, combiner, control.rules, simulation.system)
        for (powers, iterations), rule in zip(allocations, rules, strict=True):
            powers[own], iterations[own] = rule(bound.select(own), control.tolerance)
    return allocations


def _own_processing(simulation: Simulation) -> dict[str, Variable]:
    """Mark where the rates come from something other than the combiner or the power rule."""
    known = algorithms(simulation.plugins)
    powers = [
        [known.has_own_powers(scheme, x, simulation.system) for x in simulation.combiners]
        for scheme in simulation.parsed
    ]
    vectors = [scheme.phases in known.beamformers for scheme in simulation.parsed]
    return {
        OWN_POWERS: Variable(
            "scheme combiner", np.array(powers, np.int8), "1", "1 if the precoder sets the powers"
        ),
        OWN_VECTORS: Variable(
            "scheme", np.array(vectors, np.int8), "1", "1 if a beamformer replaces every combiner"
        ),
    }


def spectral_efficiency(simulation: Simulation, estimation: xr.Dataset) -> xr.Dataset:
    radio = simulation.system.radio
    control = simulation.power_control
    ordered = estimation.transpose("batch", "scheme", "combiner", "drop", ...).variables
    blocks = ordered["blocks"].values
    lengths = ordered["pilot_length"].values
    overheads = 0 * lengths if simulation.system.pilots.free else lengths
    samples = int(estimation["block_samples"])
    gain = all_and_all_but_one(join_complex(ordered["mean_gain"].values), blocks)
    power = all_and_all_but_one(ordered["mean_power"].values, blocks)
    coupling = Coupling.from_moments(gain, power, radio.is_downlink)
    bound = capped_bound(coupling, radio.cap_nats)
    allocations = _allocations(simulation, bound, gain.shape[:-1])

    def by_rule(results: list[Array]) -> Array:
        """Stack the rules' results as `[1 + batches, scheme, combiner, power, drop, ...]`."""
        return np.stack([x.reshape(gain.shape[:-1] + x.shape[1:]) for x in results], axis=3)

    sinr = by_rule([coupling.sinr(allocation.powers) for allocation in allocations])
    rates = by_rule([bound.rates(allocation.powers) for allocation in allocations])
    se = rate_model.spectral_efficiency(rates, overheads.reshape(-1, 1, 1, 1, 1), samples)
    if not np.isfinite(se).all():
        drop = estimation["drop"].values[np.nonzero(~np.isfinite(se))[4][0]]
        raise RispipeError(f"drop {drop} with seed {simulation.seed} has no finite SE")
    powers_mw = radio.data_power_mw * by_rule([allocation.powers for allocation in allocations])[0]
    iterations = by_rule([allocation.iterations for allocation in allocations])[0]

    per_drop = "scheme combiner power drop"
    per_ue = f"{per_drop} ue"
    variables = {
        "se": Variable(per_ue, se[0], "bit/s/Hz", "spectral efficiency, Lemma 2's lower bound"),
        "se_error": Variable(
            per_ue, standard_error(se), "bit/s/Hz", "Monte Carlo standard error of se"
        ),
        BOUND + JACKKNIFE: Variable(
            f"{per_ue} batch",
            np.moveaxis(se[1:], 0, -1),
            "bit/s/Hz",
            "se without that batch of blocks",
        ),
        "sinr": Variable(per_ue, sinr[0], "1", "effective SINR of Lemma 2"),
        "transmit_power_mw": Variable(per_ue, powers_mw, "mW", "data power for Lemma 2"),
        "iterations": Variable(per_drop, iterations, "1", "iterations of Lemma 2's power control"),
        "phase_gap_db": Variable(
            "scheme drop", ordered["phase_gap_db"].values, "dB", "gain below Lemma 1's upper bound"
        ),
        "pilot_length": Variable("scheme", lengths, "1", "pilot samples, with those of any sweep"),
        "prelog": Variable(
            "scheme", 1 - overheads / samples, "1", "share of a block left for data"
        ),
        "blocks": Variable("", blocks.sum(), "1", "coherence blocks in each drop"),
    }
    ergodic = [str(name) for name in estimation if "power" in estimation.variables[name].dims]
    kept = estimation.transpose(*per_ue.split(), ...)
    variables |= passed_on(
        kept,
        *ergodic,
        *RATELESS,
        "amplifier_gain_db",
        "subbands_used",
        "block_samples",
        *(name for name in (CODEBOOK_BEAMS, FIXED_PHASES) if name in estimation),
        *site_facts(estimation),
    )
    noise_mw = kept["amplified_noise_mw"].values
    relayed_mw = kept["relayed_mw"].values
    for name in ("power_mw", "power_ergodic_mw"):
        shares = variables[f"transmit_{name}"].values / radio.data_power_mw
        sent = noise_mw[:, None, None] + np.vecdot(shares, relayed_mw[:, :, None])
        variables[f"device_{name}"] = Variable(per_drop, sent, "mW", "output of all amplifiers")
    for measure in MEASURE_NAMES if (weights := simulation.system.users.weights) else ():
        total = variables[measure].values @ np.array(weights)
        variables[f"{SUM_SE}_{measure}"] = Variable(per_drop, total, "bit/s/Hz", "weighted sum")
        totals = np.array(weights) @ variables[measure + JACKKNIFE].values
        variables[f"{SUM_SE}_{measure}{JACKKNIFE}"] = Variable(
            f"{per_drop} batch", totals, "bit/s/Hz", "weighted sum without that batch of blocks"
        )
    if simulation.drops > 1:  # whose intervals come from the drops, and not from the blocks
        variables = {name: x for name, x in variables.items() if not name.endswith(JACKKNIFE)}
    variables["bandwidth"] = Variable("", radio.bandwidth_hz, "Hz", "bandwidth")
    variables["stated_data_share"] = Variable(
        "", radio.data_share or np.nan, "1", "left by duplexing and overhead; NaN if not stated"
    )
    variables["modem_ceiling"] = Variable(
        "", radio.max_se or np.inf, "bit/s/Hz", "the most that a data sample carries"
    )
    variables["downlink"] = Variable("", np.int8(radio.is_downlink), "1", "1 in the downlink")
    variables |= _own_processing(simulation)
    labels = {name: estimation[name].values.tolist() for name in ("drop", "scheme", "combiner")}
    labels["power"] = control.rules
    result = labelled("spectral_efficiency", simulation, variables, **labels)
    if own := own_metrics(simulation, result):
        return labelled("spectral_efficiency", simulation, variables | own, **labels)
    return result


def scenario_result(
    scenario: Scenario,
    estimation: Sequence[Mapping[str, Iterable[xr.Dataset]]],
    places: Sequence[Sequence[xr.Dataset]],
) -> xr.Dataset:
    """Join the shards of all points of a sweep.

    At each point, `estimation` has the point's own shards under "", and those of each rerun under
    its name. `places` has each point's searches for places.
    """

    def result(point: int, check: str = "") -> xr.Dataset:
        simulation = placed(scenario.simulation(point, check), *places[point])
        return join_drops([spectral_efficiency(simulation, x) for x in estimation[point][check]])

    every = scenario.simulations
    other_users = {
        case.check
        for point, given in enumerate(every)
        for case in scenario.cases(point)
        if case.simulation.system.users.count != given.system.users.count
    }

    def checked(point: int) -> xr.Dataset:
        own = result(point)
        reruns = {check: result(point, check) for check in scenario.checks(point)}
        if FEWER_RAYS in reruns:
            own = with_convergence(own, reruns[FEWER_RAYS], scenario.answer)
        kept = {check: metrics_of(rerun) for check, rerun in reruns.items()}
        for case in scenario.cases(point):
            standing = standing_schemes(every[point])
            kept[case.check] = completed(reruns.get(case.check), own, standing, case.is_own)
        added: dict[str, xr.DataArray] = {}
        for check, rerun in kept.items():
            added |= beside(own, check, rerun, check in other_users)
        own = own.assign(added)
        for search in places[point]:
            own = own.assign(search.data_vars)
        return own

    joined = join_sweep(list(map(checked, range(len(every)))), scenario.axes)
    return joined.assign_attrs(answer=scenario.answer.model_dump_json())

"""A smooth version of the study's answer, as a function of the UEs' SNRs, for a fixed design."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rispipe.arrays import Array
from rispipe.engine.rates.ceiling import rounded_ceiling
from rispipe.settings.metrics import quantile_of
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import Goal

_LEAST_SNR = 1e-9
# Under max-min a drop's UEs share the p-th power mean of their SNRs. With one BS's power to share
# out, that is exact. In the uplink, it stands for their least.
_DOWNLINK_POWER = -1
_UPLINK_POWER = -4
_CORNER_NATS = 0.2
_QUANTILE_WINDOW = 0.2  # of the share on its nearer side
_THRESHOLD_WIDTH = 0.1  # of the logarithm of an SE


class _Levels(NamedTuple):
    """The logarithm of the SINR of each UE, or of each drop, with its derivative."""

    values: Array  # [D, K] or [D, 1]
    by_log_snr: Array  # [D, K]


@dataclass(frozen=True)
class AreaGoal:
    goal: Goal
    radio: Radio

    def _levels(self, snr: Array) -> _Levels:
        logs = np.log(snr + _LEAST_SNR)
        if self.goal.power == "max-min":
            power = _DOWNLINK_POWER if self.radio.is_downlink else _UPLINK_POWER
            total = np.logaddexp.reduce(power * logs, axis=1, keepdims=True)
            shared = math.log(snr.shape[1]) if self.radio.is_downlink else 0
            return _Levels((total - shared) / power, np.exp(power * logs - total))
        if not self.goal.is_sum:
            return _Levels(logs, np.ones_like(logs))
        rate = np.logaddexp(0, logs).mean(axis=1, keepdims=True)
        by_rate = -1 / np.expm1(-rate)
        return _Levels(np.log(np.expm1(rate)), by_rate * expit(logs) / snr.shape[1])

    def _rates(self, levels: Array) -> tuple[Array, Array | float]:
        """Return the rates in nats, and the slope of the modem's smoothed ceiling there."""
        rates = np.logaddexp(0, levels)
        if self.radio.max_se is None:
            return rates, 1.0
        return rounded_ceiling(rates, self.radio.cap_nats, _CORNER_NATS)

    def _aimed_at(self, levels: Array) -> float | None:
        """Return the level that decides the answer: an outage's threshold, or a percentile.

        Returns None if the answer judges a mean.
        """
        if self.goal.threshold:
            nats = self.goal.threshold * math.log(2)
            return nats + math.log(-math.expm1(-nats))
        share = quantile_of(self.goal.statistic)
        return None if share is None else float(np.quantile(levels, share))

    def value(self, snr: Array, width: float) -> float:
        """Return the value to maximise. A threshold is smoothed over `width` nats."""
        levels = self._levels(snr).values
        if self.goal.threshold:
            return float(expit((levels - self._aimed_at(levels)) / width).mean())
        is_mean = quantile_of(self.goal.statistic) is None
        return self._statistic(self._rates(levels)[0] if is_mean else levels)

    def judge(self, se: Array) -> float:
        """Return the answer's statistic of simulated SEs `[D, K]`, smoothed as in `value`."""
        if self.goal.threshold:
            return float(
                expit(np.log(se / self.goal.threshold + _LEAST_SNR) / _THRESHOLD_WIDTH).mean()
            )
        return self._statistic(se.sum(axis=1) if self.goal.is_sum else se)

    def _statistic(self, values: Array) -> float:
        if (share := quantile_of(self.goal.statistic)) is None:
            return float(values.mean())
        window = _QUANTILE_WINDOW * min(share, 1 - share) * np.linspace(-1, 1, 9)
        return float(np.quantile(values, share + window).mean())

    def gradient(self, snr: Array, width: float) -> Array:
        """Return an approximate gradient of `value` with respect to the SNRs, up to a factor.

        The UEs whose level is within `width` of the deciding one count most.
        """
        levels, by_log_snr = self._levels(snr)
        if (aim := self._aimed_at(levels)) is None:
            by_levels = self._rates(levels)[1] * expit(levels)
        else:
            by_levels = expit((levels - aim) / width) * expit((aim - levels) / width)
        return np.asarray(by_levels * by_log_snr / (snr + _LEAST_SNR))

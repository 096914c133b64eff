"""Fixed-point settings that suit a channel and a code, and doubts about ones that do not.

Nothing is simulated, and every figure is rounded coarsely, so that all machines get the same answer. A channel is
known by its `peak`, the largest LLR that it commonly gives. The constants are fitted to measurements.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dprime.golden.channels.mod2 import mod2_llr
from dprime.golden.lattices.code import Code
from dprime.golden.lattices.multilevel import Multilevel

USUAL_VNR_DB = 1.4
_NEAR_DB = 0.45  # a lattice that works this near the usual VNR is scaled for that, which costs the offset rule nothing
_CLEAN_PEAK = 12  # above this, one step is more than a check's correction should be
_FINE_PEAK = 5  # below this, five bits hold the channel's LLRs at the adjusted rule's finer step
_STEPS_TO_PEAK = 8.5  # with fewer, an offset of one step takes too much
_CHAINED_WEIGHT = 2.3  # the mean column weight below which plain min-sum is best
_USUAL_BPSK_PEAKS = 3.3, 15  # rates from about 0.45 to 0.9
# At a finer step, six bits clip the messages on columns of weight 2 so low that most long frames fail.
_FINEST_BPSK_STEP, _WEAK_BPSK_PEAK = 0.25, 2.2  # which rates below about 0.35 would otherwise get
# A posterior that clips forgets some of its messages, and turns over when they later shrink. Columns up to this
# weight bear that. Heavier ones need room for most of the sum.
_LIGHT_WEIGHT, _HEAVY_SHARE = 12, 0.8
_DEEP_WER = 1e-6  # below about this rate, posteriors turn over too often on light columns as well
# Columns heavier than this add up the excess confidence of many checks. Smaller LLRs lessen it, and a step at
# which the adjusted rule has a fourth unit to take off.
_AMPLIFYING_WEIGHT, _CAUTION_DB, _CAUTIOUS_STEP = 32, 1.4, 0.25


@lru_cache(maxsize=64)
def _working_sigma(channel: str, rate: float, n: int) -> float:
    """About where a code of this rate and length reaches a WER of 1e-2: a little short of the capacity."""
    from dprime.golden.theory.llr_densities import shannon_sigma

    gap_db = 0.45 + 22 / math.sqrt(max(n, 100))
    return shannon_sigma(channel, min(max(rate, 0.01), 0.999)) * 10 ** (-gap_db / 20)


def working_vnr_db(lattice: Multilevel) -> float:
    """About where the weakest level of `lattice` reaches a WER of 1e-2, to a tenth of a dB."""
    sigma = min(_working_sigma("mod2", code.k / code.n, code.n) * 2**code.level for code in lattice.levels)
    return round(20 * math.log10(lattice.sigma(0) / sigma), 1)


def usual_rule(lattice: Multilevel) -> str:
    """The cheaper rule, unless it would lose much on `lattice`."""
    return "adjusted" if _amplifies(lattice.levels[0]) else "offset"


def is_deep(lattice: Multilevel) -> bool:
    """Whether `lattice` was designed for an error rate at which the usual posteriors would set the floor."""
    target = lattice.origin.get("target_wer")
    return isinstance(target, float) and target <= _DEEP_WER


def design_sigma(lattice: Multilevel, rule: str) -> float:
    """The σ that the default demapper of `lattice` is scaled for. The adjusted rule needs LLRs at their true size."""
    own = working_vnr_db(lattice)
    own -= _CAUTION_DB * (rule == "adjusted" and _amplifies(lattice.levels[0]))
    usual = rule == "offset" and abs(own - USUAL_VNR_DB) < _NEAR_DB
    return round(lattice.sigma(USUAL_VNR_DB if usual else own), 4)


def level_peak(code: Code, sigma: float) -> float:
    """The peak of `code`'s level, under noise `sigma` on the lattice."""
    return float(mod2_llr(0, sigma / 2**code.level))


def bpsk_peak(code: Code) -> float:
    """The peak over BPSK, where `code` starts to work: one and a half times the mean LLR."""
    sent = len(code.sent)
    return round(3 / _working_sigma("bpsk", len(code.payload_columns) / sent, sent) ** 2, 1)


def level_settings(code: Code, peak: float, rule: str, deep: bool) -> dict[str, Any]:
    """The fields of the `LevelConfig` for `code`. A finer step gains in the waterfall, but raises the floor.

    `deep` says that the lattice is meant for low error rates.
    """
    if peak >= _CLEAN_PEAK:
        return _clean(code, peak, rule) | {"max_iterations": 30}
    step = min(max(0.35 + peak / 30, 0.4), coarsest_offset(code, peak))
    fields = _noisy(code, peak, rule, step)
    if rule == "adjusted" and _amplifies(code) and peak < _FINE_PEAK:
        fields["llr_step"] = min(fields["llr_step"], _CAUTIOUS_STEP)
    if deep:
        fields["posterior_bits"] = max(fields["posterior_bits"], fields["message_bits"] + 3)
    return fields | {"max_iterations": 100}


def bpsk_settings(code: Code, rule: str) -> dict[str, Any]:
    """The fields of the `LevelConfig` for `code` over BPSK."""
    peak, (low, high) = bpsk_peak(code), _USUAL_BPSK_PEAKS
    if peak > high:
        return _clean(code, peak, rule)
    # Heavy punctured columns, as in 5G, soon carry large messages however weak the channel is.
    finest = 0.42 * (len(code.punctured) > 0 and _heaviest_column(code) > _LIGHT_WEIGHT)
    fields = _noisy(
        code, peak, rule, 0.5 if peak > low else min(max(coarsest_offset(code, peak), finest), 0.5)
    )
    if peak >= _WEAK_BPSK_PEAK or len(code.punctured):
        return fields
    if rule == "adjusted":
        fields["llr_step"] = max(fields["llr_step"], _FINEST_BPSK_STEP)
    else:
        fields |= _word_lengths(code, 7)
    if code.cyclic.n > code.n:  # the known bits that complete its circulants must outweigh any message
        fields["channel_bits"] = fields["message_bits"]
    return fields


def usual_bpsk_rule(code: Code) -> str:
    """The cheaper rule, unless `code` is punctured, or so weak that an offset would need too fine a step."""
    return "adjusted" if len(code.punctured) or bpsk_peak(code) < _WEAK_BPSK_PEAK else "offset"


def coarsest_offset(code: Code, peak: float) -> float:
    """The largest offset, as an LLR, that suits weak LLRs. Longer checks need more of a correction."""
    return peak / _STEPS_TO_PEAK * math.sqrt(max(code.edges / code.m / 4.5, 1))


def is_chained(code: Code, peak: float) -> bool:
    """Whether noisy LLRs travel along chains of columns of weight 2, and so would lose an offset at every check."""
    return peak < _CLEAN_PEAK and code.edges < _CHAINED_WEIGHT * code.n


def _noisy(code: Code, peak: float, rule: str, step: float) -> dict[str, Any]:
    if rule == "adjusted" and peak < _FINE_PEAK:
        step = min(0.35, peak / 6)
    fields = {"llr_step": max(round(step, 2), 0.01), "rule": rule, "offset": int(not is_chained(code, peak))}
    # With five bits, clipped messages on the columns of degree 2 leave a floor near 1e-5.
    # Codes with heavy columns lean on those more, and need a seventh.
    return fields | _word_lengths(code, 7 if _heaviest_column(code) > _LIGHT_WEIGHT else 6)


def _clean(code: Code, peak: float, rule: str) -> dict[str, Any]:
    """With no correction at all, clipped messages tie with clipped channel LLRs, which raises the floor."""
    step = {"llr_step": round(0.32 + peak / 30, 2), "normalisation": 14, "offset": 0}
    # Above level 0, the adjusted rule would cost logic and gain nothing at such a step, except on heavy columns.
    needless = code.level and _heaviest_column(code) <= _LIGHT_WEIGHT
    return step | {"rule": "offset" if needless else rule} | _word_lengths(code, 5)


def _word_lengths(code: Code, message_bits: int) -> dict[str, int]:
    return {"message_bits": message_bits, "posterior_bits": posterior_bits(code, message_bits)}


def _heaviest_column(code: Code) -> int:
    return int(np.bincount(code.checks.indices).max(initial=0))


def _amplifies(code: Code) -> bool:
    return _heaviest_column(code) > _AMPLIFYING_WEIGHT


def posterior_bits(code: Code, message_bits: int) -> int:
    """The fewest that leave no floor on the heaviest column of `code`, up to the most that there can be."""
    weight = _heaviest_column(code)
    if weight <= _LIGHT_WEIGHT:
        return message_bits + 2
    return min(int(_HEAVY_SHARE * weight * ((1 << message_bits - 1) - 1)).bit_length() + 1, 14)

"""The fixed-point decoder's configuration: one object for both the model and the hardware."""

import json
import math
import warnings
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dprime.golden._support.errors import DprimeError, positive_number, whole_number
from dprime.golden._support.files import PathLike, content_hash, read_document, write_text
from dprime.golden.channels.mod2 import mod2_table
from dprime.golden.decode import defaults
from dprime.golden.decode.adjustment import Adjustment, adjustments
from dprime.golden.decode.options import RULES
from dprime.golden.lattices.code import Code
from dprime.golden.lattices.multilevel import Multilevel

FORMAT = 2  # adds `rule`. A file that does not need it is written as format 1
_KIND = "decoder configuration"
MAX_ITERATIONS = 255  # the hardware counts in a byte
_FAR_DB = 2.5


@dataclass(frozen=True, kw_only=True)
class LevelConfig:
    """Layered min-sum arithmetic for one level. Word lengths count the sign, and ranges are symmetric.

    Attributes:
        llr_step: the LLR that one unit stands for.
        channel_bits, message_bits, posterior_bits: the word lengths.
        rule: "offset", or "adjusted", which corrects each magnitude by its distance from the next.
        normalisation, offset: the offset rule turns a magnitude m into max((m·normalisation + 8) // 16 − offset, 0).
            The adjusted rule uses neither: `llr_step` alone sets its correction.
        max_iterations: the limit.
        layer_order: the block rows in the order of their update; None is top to bottom.
    """

    llr_step: float
    channel_bits: int = 5
    message_bits: int = 5
    posterior_bits: int = 7
    normalisation: int = 16
    offset: int = 1
    max_iterations: int = 50
    layer_order: tuple[int, ...] | None = None
    rule: str = "offset"

    def __post_init__(self) -> None:
        object.__setattr__(self, "llr_step", positive_number("llr_step", self.llr_step))
        if self.rule not in RULES:
            raise DprimeError(f"the rule must be {' or '.join(RULES)}, not {self.rule!r}")
        _settle(self, "channel_bits", 2, 10)
        _settle(self, "message_bits", 2, 10)
        _settle(self, "posterior_bits", max(self.channel_bits, self.message_bits), 14)
        _settle(self, "normalisation", 1, 16)
        _settle(self, "offset", 0, self.message_limit)
        _settle(self, "max_iterations", 1, MAX_ITERATIONS)
        if self.layer_order is not None:
            order = tuple(
                whole_number("a layer", row, 0, len(self.layer_order) - 1) for row in self.layer_order
            )
            object.__setattr__(self, "layer_order", order)
        if not self.corrections[-1]:
            raise DprimeError("this offset and normalisation make every message zero; lower the offset")

    @property
    def channel_limit(self) -> int:
        return (1 << self.channel_bits - 1) - 1

    @property
    def message_limit(self) -> int:
        return (1 << self.message_bits - 1) - 1

    @property
    def posterior_limit(self) -> int:
        return (1 << self.posterior_bits - 1) - 1

    @property
    def corrections(self) -> list[int]:
        """The magnitude sent before any `adjustments`, for each least one received from 0 to `message_limit`."""
        if self.rule == "adjusted":
            return list(range(self.message_limit + 1))
        return [
            max((m * self.normalisation + 8) // 16 - self.offset, 0) for m in range(self.message_limit + 1)
        ]

    @property
    def adjustments(self) -> tuple[Adjustment, ...]:
        """What the adjusted rule takes off a magnitude, one unit for each that applies. The offset rule has none."""
        return adjustments(self.llr_step, self.message_limit) if self.rule == "adjusted" else ()

    def to_content(self) -> dict[str, Any]:
        """The fields, as files and digests have them. Those of format 1 know no rule."""
        return {key: value for key, value in asdict(self).items() if (key, value) != ("rule", "offset")}

    def warn_of_trap(self, level: int) -> None:
        """Warn, naming this `level`, if these word lengths are known to cause an error floor."""
        if self.posterior_bits < self.message_bits + 2:
            warnings.warn(
                f"level {level} may fall into the saturation trap, where a clipped posterior less its old "
                f"messages changes sign; use at least {self.message_bits + 2} posterior bits",
                stacklevel=1,
            )

    def doubts(self, code: Code, peak: float) -> list[str]:
        """Why this is likely to lose much or to floor on `code`, where channel LLRs reach about `peak`."""
        step, found = self.llr_step, []
        if (
            self.message_bits + 2
            <= self.posterior_bits
            < (needed := defaults.posterior_bits(code, self.message_bits))
        ):
            found.append(
                f"may have a floor, as its heaviest columns overflow the posteriors; use {needed} posterior bits"
            )
        offset = self.offset * step if self.rule == "offset" else 0
        if step > peak / 3 or offset > 1.55 * defaults.coarsest_offset(code, peak):
            found.append(
                f"may lose much, as its step or offset is coarse for LLRs up to {peak:.1f}; lower llr_step"
            )
        elif offset and defaults.is_chained(code, peak):
            found.append("may lose much, as nearly all its columns have weight 2; use an offset of 0")
        if self.channel_limit * step < 0.45 * peak:
            found.append(
                f"may lose much, as it clips LLRs far below their {peak:.1f}; raise llr_step or channel_bits"
            )
        elif (largest := self.corrections[-1] * step) < min(7.5, 2 * peak):
            found.append(
                f"may have a floor, as it clips messages at an LLR of {largest:.1f}; raise llr_step or message_bits"
            )
        return found

    def layers(self, code: Code) -> tuple[int, ...]:
        """The order in which `code`'s block rows are updated."""
        natural = tuple(range(code.m // code.z))
        if self.layer_order is not None and tuple(sorted(self.layer_order)) != natural:
            raise DprimeError(f"level {code.level}'s layer_order must hold each of 0 to {natural[-1]} once")
        return self.layer_order or natural


@dataclass(frozen=True, kw_only=True)
class FixedConfig:
    """The whole fixed-point decoder.

    Attributes:
        sigma: the noise level that the demapper's tables are computed for. Hardware has no other σ.
        sample_bits, fraction_bits: a received y becomes the signed word floor(y·2^fraction_bits).
        levels: the arithmetic of each coded level, level 0 first.
    """

    sigma: float
    levels: tuple[LevelConfig, ...]
    sample_bits: int = 10
    fraction_bits: int = 6

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", positive_number("sigma", self.sigma))
        object.__setattr__(self, "levels", tuple(self.levels))
        if not self.levels or not all(isinstance(level, LevelConfig) for level in self.levels):
            raise DprimeError("levels must hold a LevelConfig for each coded level")
        _settle(self, "fraction_bits", 1, 10)
        _settle(self, "sample_bits", self.fraction_bits + len(self.levels) + 1, 24)

    @classmethod
    def default(cls, lattice: Multilevel, rule: str | None = None) -> Self:
        """Derived from where `lattice` starts to work, each level's channel, and its columns.

        `rule` is the check rule: by default "offset", unless that would lose much.
        """
        rule = defaults.usual_rule(lattice) if rule is None else rule
        sigma, deep = defaults.design_sigma(lattice, rule), defaults.is_deep(lattice)
        levels = tuple(
            LevelConfig(**defaults.level_settings(code, defaults.level_peak(code, sigma), rule, deep))
            for code in lattice.levels
        )
        return cls(sigma=sigma, levels=levels, sample_bits=6 + max(4, len(levels) + 2))

    def with_rule(self, rule: str) -> Self:
        """The same words and steps, with the check `rule` at every level."""
        return replace(self, levels=tuple(replace(level, rule=rule) for level in self.levels))

    @classmethod
    def for_lattice(cls, lattice: Multilevel, config: "FixedConfig | None") -> "FixedConfig":
        """`config` once it is known to fit `lattice`, or the default."""
        if config is None:
            return _cached_default(lattice, defaults.is_deep(lattice))
        if len(config.levels) != len(lattice.levels):
            raise DprimeError(
                f"the configuration has {len(config.levels)} levels, "
                f"but {lattice.name} has {len(lattice.levels)}; make one with `dprime tune`"
            )
        for code, level in zip(lattice.levels, config.levels, strict=True):
            level.layers(code)
            level.warn_of_trap(code.level)
        for doubt in _doubts(lattice, config):
            warnings.warn(doubt, stacklevel=1)
        return config

    @property
    def sample_range(self) -> int:
        """Samples cover [−sample_range, sample_range)."""
        return 1 << self.sample_bits - self.fraction_bits - 1

    def quantise(self, samples: ArrayLike) -> tuple[np.ndarray, int]:
        """The int32 words of real `samples`, in the same shape, and how many of them were saturated."""
        words = np.floor(np.asarray(samples, dtype=float) * (1 << self.fraction_bits))
        kept = np.clip(words, -(1 << self.sample_bits - 1), (1 << self.sample_bits - 1) - 1)
        return kept.astype(np.int32), int(np.count_nonzero(kept != words))

    def llr_table(self, level: int) -> np.ndarray:
        """Channel LLRs by the low `fraction_bits + level + 1` bits of a sample less the lower levels.

        A word stands for the middle of its interval, so the table is even about 0 and odd about 1/2.
        """
        settings = self.levels[level]
        exact = mod2_table(self.sigma / 2**level, 1 << self.fraction_bits + level)
        steps = np.minimum(np.floor(abs(exact) / settings.llr_step + 0.5), settings.channel_limit)
        return np.copysign(steps, exact).astype(np.int16)

    def to_content(self) -> dict[str, Any]:
        """The JSON-able fields of its file."""
        return asdict(self) | {"levels": tuple(level.to_content() for level in self.levels)}

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        """The configuration whose `to_content` is `content`."""
        fields = {key: value for key, value in content.items() if key not in ("kind", "format")}
        fields["levels"] = tuple(LevelConfig(**level) for level in fields.get("levels", ()))
        return cls(**fields)

    @property
    def digest(self) -> str:
        return content_hash(self.to_content())

    def save(self, path: PathLike) -> None:
        """Write it to `path` as JSON, for `load` and `--config`."""
        version = 1 if all(level.rule == "offset" for level in self.levels) else FORMAT
        write_text(path, json.dumps({"kind": _KIND, "format": version} | self.to_content(), indent=2) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The configuration in the JSON file `path`, as `save` or `dprime tune` wrote it."""
        document = read_document(path, _KIND, FORMAT)
        try:
            return cls.from_content(document)
        except (DprimeError, TypeError) as error:
            raise DprimeError(f"{path}: {str(error).replace('.__init__()', '')}") from None


@lru_cache(maxsize=32)
def _cached_default(lattice: Multilevel, _deep: bool) -> FixedConfig:
    """Lattices are equal whatever their origins, so what the default takes from there is part of the key."""
    return FixedConfig.default(lattice)


@lru_cache(maxsize=32)
def _doubts(lattice: Multilevel, config: FixedConfig) -> list[str]:
    found = [
        f"level {code.level} {doubt}"
        for code, level in zip(lattice.levels, config.levels, strict=True)
        for doubt in level.doubts(code, defaults.level_peak(code, config.sigma))
    ]
    if config.levels[0].rule == "offset" != defaults.usual_rule(lattice):
        found.append("level 0 may lose much with the offset rule, as it has very heavy columns; use adjusted")
    usual = FixedConfig.for_lattice(lattice, None).sigma
    if abs(20 * math.log10(config.sigma / usual)) > _FAR_DB:
        found.append(
            f"the demapper may lose much: its σ is {config.sigma:g}, but {lattice.name} works near {usual:g}"
        )
    return found


def _settle(config: object, field: str, lowest: int, highest: int) -> None:
    object.__setattr__(config, field, whole_number(field, getattr(config, field), lowest, highest))

"""The sampler's knobs. The defaults are the guided method's; `PAPER` holds the paper's."""

import math
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class SamplerSettings:
    particles: int = 200
    summaries: bool = True
    summary_quantile: float = 0.5
    adjust: bool = True
    first_threshold: float = math.inf
    threshold_rule: Literal["quantile", "mean"] = "quantile"
    phi_quantile: float = 0.95
    kernel: Literal["multivariate", "independent"] = "multivariate"
    kernel_scale: float = 1.0
    target_phi: float = -math.inf  # κ
    min_gain: float = 0.05
    min_acceptance: float = 0.001
    max_generations: int = 100
    max_simulations: int | None = None
    use_unfinished: bool = False  # see `closing`
    screen: bool = False  # see `screening`


#: Φ alone has all the narrowing to do, so its gate is not a light one.
PHI_ALONE: dict[str, Any] = {"summaries": False, "phi_quantile": 0.5}

PAPER: dict[str, Any] = PHI_ALONE | {
    "adjust": False,
    "first_threshold": 0.8,
    "threshold_rule": "mean",
    "kernel": "independent",
    "kernel_scale": 0.2,
    "target_phi": 0.3,
}

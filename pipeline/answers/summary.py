"""Each quantity's estimate, and what kind of number it is. A run stores this, so a new field needs a default."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from .intervals import Estimate
from .trends import RISING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Summary:
    ess: float
    particles: int
    generation: int
    adjusted: bool  # the fitted parameters; see `basis`
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]  # the product λσ, and what the particles' own epidemics show
    warnings: list[str]
    basis: dict[str, str]  # for each of both: "fixed", "adjusted", "raw" or "observed"
    capped: int  # simulations that passed abc.max_events
    reproduction_over_time: list[dict[str, Any]]  # an estimate for each moment, with `when`, `under_1` and `evidence`
    over_given_last_case: float | None = None  # that chance, with the particles' last cases lined up on the data's
    over_by: str | float | None = None  # when that chance passes 95%, if no case appears
    rising: dict[str, int] | None = None  # only if the data's own counts clearly are: see `no_curve`
    curve: dict[str, Any] | None = None  # in a run that has one: how far the data show R
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)  # for each headline answer: see `table.sources_of`
    covers: dict[str, list[str | float]] = field(default_factory=dict)  # the first and last day of each count
    simple_undetected: dict[str, Any] | None = None  # from the share of cases with a known infector
    would_narrow: str | None = None  # a sentence on the data that would narrow the undetected most
    attack_rates: list[dict[str, Any]] = field(default_factory=list)  # see `contacts` for this and the next
    indicators: list[dict[str, Any]] = field(default_factory=list)
    fatality: dict[str, Any] | None = None
    survey: dict[str, Any] | None = None  # its positive tests, beside those that the fitted epidemics would give
    period_days: float | None = None  # of each count in `recent`
    forecast_days: float | None = None  # of `next_cases`
    places: dict[str, dict[str, Any]] = field(default_factory=dict)  # see `places` for this and the next
    links_between_places: list[dict[str, Any]] = field(default_factory=list)
    imports: dict[str, dict[str, Any]] | None = None  # if any case is imported: see `imports.by_origin`
    trend: dict[str, Any] | None = None  # see `headline` for this and the next
    shown_reproduction: dict[str, Any] | None = None

    @property
    def cases_are_rising(self) -> bool:
        return self.trend is not None and self.trend["trend"] == RISING

    @property
    def last_period_is_silent(self) -> bool:
        return self.trend is not None and not self.trend["recent"][-1]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.parameters | self.derived).T.rename_axis("parameter")

    def to_xarray(self) -> Any:
        return self.to_pandas().to_xarray()

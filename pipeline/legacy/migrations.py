"""Manifests of earlier formats, as today's. Parts are never rewritten: `encoding` reads those of every format.

| format | release | lacks |
|---|---|---|
| 1 | 0.1.0 | the summaries' names, the hashes of the particles' networks, and the keys in `_AS_IN_FORMAT_1` |
| 2 | 0.2.0 | the part `curve`, which only a config with a `[curve]` table has |
| 3 | 0.3.0 | the entry `answers` and its parts; see `follows_third_release` |
"""

from typing import Any

from tracefit.pipeline.assumptions import Blend, Outlook

Manifest = dict[str, Any]

#: Config keys whose defaults are not what format 1's runs did.
_AS_IN_FORMAT_1: dict[str, dict[str, Any]] = {
    "window": {"ahead": 0.0},
    "model": {"warm_up": 0.0, "warm_up_growth": 0.0},
    "matching": {"rough": False},
    "abc": {"futures": 1, "size_factor": "inf", "use_unfinished": False},
}


def _summaries_of_format_1(config: dict[str, Any]) -> list[str]:
    growth = "cases traced links linked leaves top_degree paths largest_component cycles exposure warned first_seen"
    shape = (
        "degree_2_or_more degree_3_or_more degree_5_or_more degree_9_or_more degree_17_or_more traced_time degree_time "
        "root_degree traced_degree traced_leaves links_before_tracing links_after_tracing pairs leaf_links "
        "links_from_first_fifth short_links long_links lesser_degree"
    )
    fifths, sorts, groups = range(1, 6), ("untraced", "lone"), config["groups"]
    return [
        *("cases", "links", "cases_in_last_fifth"),
        *(f"fifth{fifth}.{name}" for fifth in fifths for name in growth.split()),
        *(f"{sort}.in_fifth{fifth}" for sort in sorts for fifth in fifths),
        *(f"{sort}.{name}" for sort in sorts for name in ("cases", "time", "time_squared", "time_left_squared")),
        *shape.split(),
        *(f"groups.{group}.{name}" for group in groups for name in ("cases", "time", "degree", "lone")),
        *(f"groups.{earlier}.links_to.{later}" for earlier in groups for later in groups),
        *(
            f"changes.{change}.{side}.{name}"
            for change in reversed(config["changes"])
            for side in ("before", "after")
            for name in ("near", "traced", "degree")
        ),
    ]


def migrated(manifest: Manifest) -> Manifest:
    if manifest["format_version"] == 1:
        config = manifest["config"]
        config = config | {table: config[table] | keys for table, keys in _AS_IN_FORMAT_1.items()}
        manifest = manifest | {"format_version": 2, "summaries": _summaries_of_format_1(config), "config": config}
    return manifest | {"format_version": 4}


#: The forecast of 0.3.0 gave the latest pace more weight, leaned low, and ignored the outbreak's past errors.
THIRD_RELEASE_FORECAST = (
    Outlook(settles_at=0.85, lowest_stop=False, silence_weight=0.0),
    Blend(pace_share=0.7, lean=-0.2, past_periods=0),
)


def follows_third_release(manifest: Manifest) -> bool:
    """Whether an earlier release last wrote the run. Its answers are then worked out on each reading, as 0.3.0 did.

    With a curve, that differs in four ways. Raw quantities are always those of the particles' own epidemics, and so
    are infections averted under the priors. A forecast's infections and undetected do not follow its cases. And
    those cases come from `THIRD_RELEASE_FORECAST`.
    With or without one, priorities blend in the matching, and the bands of a scaled rate come from unpaired futures.
    """
    return "answers" not in manifest

"""Which summaries a new fit learns on. A run stores their names, so this choice is free to change."""

import re

from tracefit.sim.model import Model
from tracefit.sim.network import MODE, Network

from . import recent, summaries
from .study import Study
from .window import known_labels

#: The gate compares these directly, where they lead the list; and in a fit aimed at the present, with this emphasis.
ANCHORS = {
    "cases": 1.1,
    "links": 0.7,
    "cases_in_last_fifth": 1.0,
    "recent.cases.under7": 1.4,
    "recent.cases.under14": 1.2,
}
#: These depend on the order of cases within a day, which dated data do not have. Each has a twin that does not.
ORDERED = re.compile(r"fifth\d\.(warned|first_seen)|groups\..*\.links_to\..*")
#: Of the summaries of the whole window, those that a fit aimed at the present keeps.
OF_THE_PAST = re.compile(
    r"fifth\d\.cases|fifth[24]\.links|fifth5\.(linked|leaves|top_degree|paths|largest_component|cycles)"
    r"|degree_\d+_or_more|root_degree|traced_degree|pairs|leaf_links|lone\.cases|(groups|changes)\..*"
)


#: A steered fit leaves the counts over time to the curve, and learns from these.
OF_THE_NETWORK = re.compile(
    r"cases|links|fifth5\.(traced|linked|leaves|top_degree|paths|largest_component|cycles|warned|first_seen)"
    r"|degree_\d+_or_more|root_degree|traced_degree|traced_leaves|pairs|leaf_links|lesser_degree|lone\.cases|groups\..*"
    r"|changes\..*\.(traced|degree)|gaps\..*|linked\.(triangles|mean_gap|imported_pairs)"
    r"|onset\.(mean_delay|sd_of_delay|mean_gap)|earlier\.(links|linked|linked_traced)|hubs\..*"
)


def all_names(model: Model) -> list[str]:
    return summaries.names(model.groups, [name for name, _ in model.changes]) + recent.NAMES


def chosen_names(study: Study, observed: Network) -> list[str]:
    """None that rest on a column, or on earlier cases, that the data lack."""
    names = [name for name in all_names(study.model) if not name.startswith("by_day.")]
    if study.curve_settings is not None:
        names = [name for name in names if OF_THE_NETWORK.fullmatch(name)]
    elif study.window.ahead:
        names = [name for name in names if OF_THE_PAST.fullmatch(name) or name in recent.NAMES]
        names = [name for name in names if not name.startswith("hubs.")]
        names = list(dict.fromkeys([*(name for name in ANCHORS if name != "cases_in_last_fifth"), *names]))
    else:
        names = [name for name in names if name not in recent.NAMES or name.startswith("earlier.")]
    if study.window.whole_days:
        names = [f"by_day.{name}" if ORDERED.fullmatch(name) else name for name in names]
    lacking = {
        "onset.": observed.onset is None,
        "hubs.onset": observed.onset is None,
        "recent.imported.": observed.imported is None,
        "recent.local.": observed.imported is None,
        "linked.imported_pairs": observed.imported is None,
        "recent.traced.": not known_labels(observed)[MODE],
        "fifth5.traced": study.curve_settings is not None and not known_labels(observed)[MODE],
        "earlier.": not len(observed.between(-study.model.warm_up, 0)),
    }
    return [name for name in names if not any(lacks and name.startswith(start) for start, lacks in lacking.items())]

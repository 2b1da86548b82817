"""The paper's Algorithm 1 in plain Python: the general model, and the check on the fast kernel.

`thin` takes any rates c, f, γ and β. `simulate` hands it those of a `Model`, written straight from their
definitions over a population in which everyone exists. It shares no code with the kernel.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .model import Model
from .network import Network
from .simulator import Epidemic


@dataclass
class State:
    """What the rates may depend on."""

    size: int
    time: float = 0.0
    infected: dict[int, float] = field(default_factory=dict)  # person → when; everyone ever infected
    detected: dict[int, float] = field(default_factory=dict)
    traced: set[int] = field(default_factory=set)
    partners: dict[int, set[int]] = field(default_factory=dict)
    last_partner: dict[int, int] = field(default_factory=dict)
    contacts: int = 0


def thin(
    state: State,
    days: float,
    rng: np.random.Generator,
    *,
    c: Callable[[State, int], np.ndarray],
    f: Callable[[State, int, int], float],
    gamma: Callable[[State, int], float],
    beta: Callable[[State, int, int], float],
    bound: Callable[[State, int], float],
    imports: Callable[[State], float] = lambda state: 0.0,
    import_bound: float = 0.0,
) -> State:
    """Carry `state` on to day `days`.

    c(state, i)[j] is the rate at which infective i contacts j, and f(state, i, j) the chance that this
    infects j. gamma(state, i) is i's spontaneous detection rate, and beta(state, j, i) what the detected
    contact j adds to it. bound(state, i) is at least the sum of i's rates until the next event, and
    `import_bound` is at least imports(state), the rate of infections from outside.
    """
    while True:
        infectives = [i for i in state.infected if i not in state.detected]
        bounds = np.array([bound(state, i) for i in infectives] + [import_bound]).cumsum()
        state.time += rng.exponential(1 / bounds[-1]) if bounds[-1] > 0 else np.inf
        if state.time > days:
            return state
        chosen = int(bounds.searchsorted(rng.uniform(0, bounds[-1]), side="right"))
        if chosen == len(infectives):
            susceptible = [j for j in range(state.size) if j not in state.infected]
            if susceptible and rng.uniform(0, import_bound) < imports(state):
                state.infected[int(rng.choice(susceptible))] = state.time
            continue
        i = infectives[chosen]
        pressure = sum(beta(state, j, i) for j in state.partners.get(i, ()) if j in state.detected)
        rates = np.concatenate([c(state, i), [gamma(state, i), pressure]]).cumsum()
        j = int(rates.searchsorted(rng.uniform(0, bound(state, i)), side="right"))
        if j < state.size:
            state.contacts += 1
            for one, other in ((i, j), (j, i)):
                state.partners.setdefault(one, set()).add(other)
                state.last_partner[one] = other
            if j not in state.infected and rng.random() < f(state, i, j):
                state.infected[j] = state.time
        elif j < len(rates):  # past the last rate, nothing happens
            state.detected[i] = state.time
            if j == state.size + 1:
                state.traced.add(i)


def simulate(model: Model, parameters: Mapping[str, float], days: float, seed: int) -> Epidemic:
    """The same law as `Simulator`, thousands of times more slowly."""
    rng, size, p = np.random.default_rng(seed), model.undetected_at_start, parameters
    groups = model.groups or ("everyone",)

    def by_group(key: str) -> np.ndarray:
        return np.array([p.get(f"groups.{name}.{key}", 1.0) for name in groups])

    def changed(key: str, time: float) -> float:
        return math.prod(p.get(f"changes.{name}.{key}", 1.0) for name, day in model.changes if day <= time)

    def peak(key: str) -> float:
        return max(changed(key, day) for day in (0.0, *(day for _, day in model.changes)))

    female, bisexual = rng.random(size) < model.female_share, rng.random(size) < model.bisexual_share
    group = rng.choice(len(groups), size, p=by_group("share") / by_group("share").sum())
    mass = np.arange(1.0, model.max_degree + 1) ** -model.degree_exponent
    hidden = 1 + rng.choice(model.max_degree, size, p=mass / mass.sum())
    activity = p["contact_rate"] * by_group("contact_factor")[group]
    if variance := p.get("contact_spread", 0.0) ** 2:
        activity *= rng.gamma(1 / variance, variance, size)
    visibility = p["detection_rate"] * by_group("detection_factor")[group]
    infectivity = p["transmission"] * by_group("transmission_factor")[group]
    mixing = np.column_stack([by_group(f"mixing.{other}") for other in groups])
    peaks = (activity * peak("contact_factor") + visibility * peak("detection_factor")).tolist()
    peak_tracing = p["tracing_rate"] * peak("tracing_factor")

    def c(state: State, i: int) -> np.ndarray:
        liking, last = mixing[group[i], group], state.last_partner.get(i, i)
        if model.mixing == "sexual":
            liking = liking * ((female != female[i]) | (bisexual & bisexual[i]))
        liking[[i, last, *state.detected]] = 0
        degree = np.zeros(size)
        degree[list(state.partners)] = [len(partners) for partners in state.partners.values()]
        weight = liking * ((1 - model.hidden_weight) * degree + model.hidden_weight * hidden)
        weight = weight if weight.any() else liking
        keep = p["keep_partner"] if last != i and last not in state.detected else 0.0
        chance = (1 - keep) * weight / (weight.sum() or 1.0)
        chance[last] = keep
        return chance * activity[i] * changed("contact_factor", state.time)

    def f(state: State, i: int, j: int) -> float:
        possible = model.mixing != "sexual" or not (female[i] and female[j])
        return possible * infectivity[i] * changed("transmission_factor", state.time)

    def beta(state: State, j: int, i: int) -> float:
        under_tracing = model.tracing_window[0] <= state.time - state.detected[j] <= model.tracing_window[1]
        return under_tracing * p["tracing_rate"] * changed("tracing_factor", state.time)

    first = rng.choice(size, min(int(p["initial_infected"]), size), replace=False)
    end = thin(
        State(size, infected=dict.fromkeys(first.tolist(), 0.0)),
        days,
        rng,
        c=c,
        f=f,
        gamma=lambda state, i: visibility[i] * changed("detection_factor", state.time),
        beta=beta,
        bound=lambda state, i: peaks[i] + peak_tracing * len(state.detected.keys() & state.partners.get(i, ())),
        imports=lambda state: p.get("import_rate", 0.0) * changed("import_factor", state.time),
        import_bound=p.get("import_rate", 0.0) * peak("import_factor"),
    )
    cases = list(end.detected)
    place = {person: case for case, person in enumerate(cases)}
    links = [(place[i], place[j]) for i in cases for j in end.partners.get(i, ()) if place[i] < place.get(j, -1)]
    recorded = np.array(links, np.int32).reshape(-1, 2)[rng.random(len(links)) < p.get("link_recording", 1.0)]
    labels = np.column_stack([female[cases], bisexual[cases], [i in end.traced for i in cases], group[cases]])
    network = Network(np.array(list(end.detected.values())), labels.astype(np.int8), recorded, model.groups)
    return Epidemic(network, np.array(list(end.infected.values())), end.contacts, 0)

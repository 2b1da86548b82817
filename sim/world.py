"""The arrays that a simulation works in. They are allocated once and used again by the next one."""

from typing import NamedTuple

import numpy as np

SUSCEPTIBLE, INFECTIVE, DETECTED = range(3)
NOBODY = -1
GUIDE = 256

#: `array[at(i)]` tells numba that `i` is not negative, which spares a test at each look-up in the hot loop.
at = np.uint32


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PERSON = _record(
    status="i1",
    traced="?",
    kind="i2",
    last_partner="i4",
    degree="i4",
    hidden_degree="i4",
    newest_end="i4",  # head of their list in `ends`
    place="i4",  # in `infectives`, and once detected in `cases`
    cell="i4",  # in `registry`
    detected="f8",
    signature="i8",  # bit j % 64 is set for each contact j
)
END = _record(partner="i4", older="i4", recorded="?")
CELL = _record(number="i4", person="i4")
ALARM = _record(time="f8", person="i4", traced="?")
TALLY = _record(
    time="f8",
    people="i8",
    ends="i8",
    infectives="i8",
    infections="i8",
    cases="i8",
    alarms="i8",
    contacts="i8",
    events="i8",
)


class World(NamedTuple):
    stream: np.ndarray
    tally: np.ndarray  # one record: the clock, and how much of each array is in use
    first_number: np.ndarray  # [kind, h - 1]: people are numbered by kind, then by hidden degree
    first_stub: np.ndarray  # [kind, h - 1]: sum of hidden degrees over the kind's lower classes
    guide: np.ndarray  # [kind, GUIDE]: the class that holds each of these equally spaced stubs
    pull: np.ndarray  # [kind]: the sum of (1 - τ)·d + τ·h
    untouched: np.ndarray  # [kind, h - 1]: how many have no record yet
    registry: np.ndarray  # hash table from a number to the person, for those touched so far
    people: np.ndarray
    ends: np.ndarray  # edge e has ends 2e and 2e + 1
    stubs: np.ndarray  # [kind, :]: each person once for each of their edges
    stub_count: np.ndarray  # [kind]
    infectives: np.ndarray
    activity: np.ndarray  # sum tree over `infectives`, when they differ in contact rate
    agenda: np.ndarray  # heap of the detections and the next import that are due
    cases: np.ndarray  # people, in order of detection
    infection_times: np.ndarray


def allocate(capacity: int, population: int, kinds: int, max_degree: int) -> World:
    """Room for `capacity` edges and as many touched people; `capacity` is a power of two."""
    people = min(capacity, 1 << population.bit_length())
    registry = np.empty(2 * people, CELL)
    registry["number"] = NOBODY
    return World(
        stream=np.zeros(1, np.uint64),
        tally=np.zeros(1, TALLY),
        first_number=np.zeros((kinds, max_degree + 1), np.int64),
        first_stub=np.zeros((kinds, max_degree + 1), np.int64),
        guide=np.zeros((kinds, GUIDE), np.int32),
        pull=np.zeros(kinds),
        untouched=np.zeros((kinds, max_degree), np.int64),
        registry=registry,
        people=np.empty(people, PERSON),
        ends=np.empty(2 * capacity, END),
        stubs=np.empty((kinds, 2 * capacity), np.int32),
        stub_count=np.zeros(kinds, np.int64),
        infectives=np.empty(people, np.int32),
        activity=np.zeros(2 * people),
        agenda=np.empty(people + capacity + 1, ALARM),
        cases=np.empty(people, np.int32),
        infection_times=np.empty(people),
    )

"""What a finished simulation shows: its reported cases, and the recorded links among them."""

import numpy as np

from tracefit.compiled import entry, part, step

from .network import GROUP, MODE, ORIENTATION, SEX
from .world import DETECTED, NOBODY


@entry
def cases(
    people: np.ndarray, courses: np.ndarray, reported: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The times of all infections; and the cases' times of report and onset, their labels, and who was imported."""
    count = state[0].cases
    detected, onset = np.empty(count), np.empty(count)
    labels, imported = np.empty((count, 4), np.int8), np.empty(count, np.int8)
    for case in range(count):
        course = courses[reported[case]]
        kind = people[course.person].kind
        detected[case], onset[case], imported[case] = course.reported, course.onset, course.imported
        labels[case, SEX], labels[case, ORIENTATION] = kind % 2, kind // 2 % 2
        labels[case, MODE], labels[case, GROUP] = course.traced, kind // 4
    infected, kept = np.empty(state[0].infections + 1), 0
    for c in range(state[0].infections):
        infected[kept] = courses[c].infected
        kept += not courses[c].dropped
    return infected[:kept], detected, onset, labels, imported


@entry
def traits(courses: np.ndarray, reported: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each case, flags in the order of `columns.TRAITS`; and the case that infected it, or NOBODY."""
    count = state[0].cases
    flags, infectors = np.empty((4, count), np.int8), np.full(count, NOBODY, np.int32)
    for case in range(count):
        course, hidden = courses[reported[case]], False
        if course.infector != NOBODY:
            infector = courses[course.infector]
            infectors[case], hidden = infector.case, infector.case == NOBODY or infector.reported > state[0].present
            hidden |= course.misnames and not course.listed
        flags[0, case], flags[1, case], flags[2, case] = course.listed, hidden and course.names_non_case, course.severe
        flags[3, case] = course.names_case and not hidden
    return flags, infectors


@step
def _case_of(people: np.ndarray, courses: np.ndarray, i: int) -> int:
    return courses[people[i].course].case if people[i].status == DETECTED else NOBODY


@part
def _each_once(pairs: np.ndarray, count: int) -> np.ndarray:
    """Without the repeats. Pairs are chained by their lower end, so that no sort is needed."""
    newest, older, seen = np.full(count, NOBODY), np.empty(len(pairs), np.int64), np.full(count, NOBODY)
    for pair in range(len(pairs)):
        older[pair], newest[pairs[pair, 0]] = newest[pairs[pair, 0]], pair
    distinct, found = np.empty((len(pairs), 2), np.int32), 0
    for lower in range(count):
        pair = newest[lower]
        while pair != NOBODY:
            if seen[pairs[pair, 1]] != lower:
                distinct[found, 0], distinct[found, 1], seen[pairs[pair, 1]] = lower, pairs[pair, 1], lower
                found += 1
            pair = older[pair]
    return distinct[:found]


@entry
def links(
    people: np.ndarray, courses: np.ndarray, ends: np.ndarray, members: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """Recorded edges, and every pair within an exposure group that is recorded as a clique."""
    # Each clique's cases, one after another, and for each the place at which its clique begins.
    among, begins = np.empty(state[0].members, np.int32), np.empty(state[0].members, np.int32)
    first, count, room = 0, 0, state[0].ends // 2 + 1
    while first < state[0].members:
        begin = count
        for row in range(first, first + members[first].size * members[first].recorded):
            among[count], begins[count] = _case_of(people, courses, members[row].person), begin
            if among[count] != NOBODY:
                count, room = count + 1, room + count - begin
        first += members[first].size
    pairs, found = np.empty((room, 2), np.int32), 0
    for end in range(0, state[0].ends, 2):
        one, other = _case_of(people, courses, ends[end].partner), _case_of(people, courses, ends[end + 1].partner)
        pairs[found, 0], pairs[found, 1] = min(one, other), max(one, other)
        found += (one != NOBODY) & (other != NOBODY) & ends[end].recorded
    for place in range(count):
        for earlier in range(begins[place], place):
            pairs[found, 0], pairs[found, 1] = min(among[earlier], among[place]), max(among[earlier], among[place])
            found += among[earlier] != among[place]
    return _each_once(pairs[:found], state[0].cases) if count else pairs[:found].copy()

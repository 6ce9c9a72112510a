"""Every member of the paper's families, written out one by one, and an exact maximiser over a unit's schedules.

Nothing here is shared with the product's separation. A cut is a row with row @ point.ravel() <= 0, where a point
has x, y and u for each node.
"""

from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np


class Rules(NamedTuple):
    """Whole MW, so that some optimum of any linear objective has whole outputs."""

    low: int
    high: int
    ramp_up: int
    ramp_down: int
    start: int
    stop: int
    min_up: int
    min_down: int

    @classmethod
    def symmetric(cls, low, high, ramp, edge, min_up, min_down):
        return cls(low, high, ramp, ramp, edge, edge, min_up, min_down)


def maxima(rows, parent, rules, initial=None):
    """The largest value of each row over all schedules, by dynamic programming on (status, wait, output).

    `initial` is (on, mw) with no minimum time carried in, or None for a free root that has no start.
    """
    states = [(0, wait, 0) for wait in range(rules.min_down)]
    states += [(1, wait, mw) for wait in range(rules.min_up) for mw in range(rules.low, rules.high + 1)]

    def follows(before, after):
        (was, waited, last), (on, wait, mw) = before, after
        if was == on:
            return wait == max(waited - 1, 0) and -rules.ramp_down <= mw - last <= rules.ramp_up
        if on:
            return waited == 0 and wait == rules.min_up - 1 and mw <= rules.start
        return waited == 0 and wait == rules.min_down - 1 and last <= rules.stop

    on, wait, mw = np.array(states).T
    successors = [np.flatnonzero([follows(state, after) for after in states]) for state in states]
    rows = np.reshape(rows, (len(rows), len(parent), 3))
    value = rows[:, :, 0, None] * mw + rows[:, :, 1, None] * on
    total = np.zeros(len(rows))
    for node in reversed(range(len(parent))):
        if parent[node] < 0 and initial is None:
            total += value[:, node, wait == 0].max(axis=1)
            continue
        started = value[:, node] + rows[:, node, 2, None] * on
        best = [
            (value[:, node] if was else started)[:, after].max(axis=1)
            for was, after in zip(on, successors, strict=True)
        ]
        if parent[node] < 0:
            total += best[states.index((initial[0], 0, initial[1]))]
        else:
            value[:, parent[node]] += np.transpose(best)
    return total


class Paper:
    """The inequalities for a symmetric unit. `printed` gives (15) and (EC.16f) as the paper has them."""

    def __init__(self, parent, rules, printed=False):
        self.parent, self.nodes, self.printed = list(parent), range(len(parent)), printed
        self.low, self.high, self.up = rules.low, rules.high, rules.min_up
        self.ramp, self.edge = min(rules.ramp_up, rules.high - rules.low), min(rules.start, rules.high)
        self.a = max(0, self.low + self.ramp - self.edge)
        self.x, self.y, self.u = np.eye(3 * len(parent)).reshape(len(parent), 3, -1).swapaxes(0, 1)

    def line(self, node):
        return [] if node < 0 else [node, *self.line(self.parent[node])]

    def children(self, node):
        return [child for child in self.nodes if self.parent[child] == node]

    def start(self, node, steps):
        line = self.line(node)
        return self.u[line[steps]] if steps < len(line) - 1 else 0 * self.u[0]

    def w(self, node, window=1):
        return self.y[node] - sum(self.start(node, steps) for steps in range(window))

    def gap(self, a, b):
        return self.x[a] - self.x[b] - self.edge * self.y[a] + self.low * self.y[b]

    def hull(self):
        """Yields (name, p, row)."""
        x, y, w, gap, v, a = self.x, self.y, self.w, self.gap, self.ramp, self.a
        d = self.high - self.edge
        v1 = min(v, d)
        b, over = d - v1, x - self.edge * y
        for p in self.nodes:
            r = self.parent[p]
            for i, j, k in product(self.children(p), repeat=3):
                cuts = {
                    "5": over[p] - d * w(i),
                    "6": over[i] - v1 * w(i) - b * w(j),
                    "7": gap(i, p) - a * w(i),
                    "8": gap(p, i) - a * w(j),
                    "9": gap(i, j) - v * w(i) - a * w(k),
                }
                if r >= 0:
                    cuts |= {
                        "12c": over[r] - v1 * w(p) - b * w(i),
                        "12d": over[p] - d * w(p),
                        "12f": over[i] - v1 * w(i) - b * w(p),
                        "12g": gap(p, r) - a * w(i),
                        "12j": gap(p, i) - a * w(p),
                        "12k": gap(i, r) - v * w(i) - a * w(j),
                        "12k at p": gap(i, r) - v * w(i) - a * w(p),
                        "12l": gap(r, i) - v * w(p) - a * w(j),
                        "12m": gap(r, i) - (v + a) * w(p),
                        "12n": gap(i, j) - v * w(i) - a * w(p),
                    }
                if r >= 0 and self.up >= 2:
                    z = x[r] - x[p] + x[i] - self.edge * (y[r] - y[p] + y[i]) - v * w(p) - v * w(i)
                    status = y[p] if self.printed else y[i]
                    cuts |= {
                        "EC.16a": over[r] - v1 * w(p) - b * w(i, 2),
                        "EC.16b": over[p] - d * w(i, 2),
                        "EC.16c": over[i] - v1 * w(i) - b * w(j, 2),
                        "EC.16d": gap(p, r) - a * w(i, 2),
                        "EC.16f": x[i] - x[p] - self.edge * status + self.low * y[p] - a * w(i),
                        "EC.16g": gap(p, i) - a * w(j, 2),
                        "EC.16h": gap(i, r) - v * w(i) - a * w(j, 2),
                        "EC.16i": gap(r, i) - v * w(p) - a * w(j, 2),
                        "EC.16j": gap(i, j) - v * w(i) - a * w(k, 2),
                        "EC.16k": z - b * w(j, 2),
                        "EC.16l": z - x[j] + self.low * y[j] - a * w(k, 2),
                    }
                for name, row in cuts.items():
                    if i != j or name not in ("9", "12n", "EC.16j", "EC.16l"):
                        yield name, p, row

    def paths(self):
        """Yields (family, q, row)."""
        v, up = self.ramp, self.up
        for i in self.nodes:
            line = self.line(i)
            for k in range(1, len(line)):
                if (rest := self.high - self.edge - (k - 1) * v) > 0:
                    between = sum(self.w(line[h], min(up, k - h + 1)) for h in range(1, k))
                    allowed = self.edge * self.y[line[k]] + v * between + rest * self.w(i, min(up, k + 1))
                    yield 13, line[k], self.x[line[k]] - allowed
        for q, j in product(self.nodes, repeat=2):
            common = set(self.line(q)) & set(self.line(j))
            k2 = len(self.line(j)) - len(common)
            k = k2 + len(self.line(q)) - len(common)
            if q != j and common and k * v < self.high - self.low:
                yield from self._differences(q, j, k, k2)

    def _differences(self, q, j, k, k2):
        v, a, up, gap = self.ramp, self.a, self.up, self.gap(q, j)
        starts = sum((a + (k - 1 - h) * v) * self.start(q, h) for h in range(min(up, k)))
        yield 14, q, gap - (a + (k - 1) * v) * self.y[q] + starts
        psi_at_j = a * self.w(j, up if self.printed else min(up, 2 * k2))
        for i in self.children(q):
            starts = sum((k - h) * self.start(i, h) for h in range(1, min(up - 1, k) + 1))
            yield 15, q, gap - psi_at_j - (k - 1) * v * self.w(i) + v * starts
        n0 = min(k, max(1, up // 2))
        phi = v * sum(min(m, up - 1 - m) * self.start(q, m) for m in range(1, up - 1))
        for i in self.nodes:
            if self.line(i)[k : k + 1] != [q]:
                continue
            path, free = self.line(i)[k::-1], range(n0 + 1, k)
            for chosen in (subset for size in range(k) for subset in combinations(free, size)):
                visited = [*range(1, n0 + 1), *chosen, k]
                steps = sum((g - n) * self.w(path[n], up) for n, g in pairwise(visited))
                for psi in (a * self.w(i, up), psi_at_j):
                    yield 16, q, gap - v * steps - psi - phi


def random_case(seed, nodes=11):
    """A deep, uneven forest, and a symmetric unit that need not meet the paper's side conditions."""
    rng = np.random.default_rng(seed)
    parent = [-1] + [int(rng.integers(max(node - 3, -(seed % 4 == 0)), node)) for node in range(1, nodes)]
    low = int(rng.integers(0, 5))
    high = low + int(rng.integers(1, 12))
    ramp, edge, up, down = (
        int(rng.integers(*span)) for span in ((1, 4), (max(low - 1, 0), low + 4), (1, 7), (1, 4))
    )
    return parent, Rules.symmetric(low, high, ramp, edge, up, down), rng


def random_point(rng, nodes, high):
    on = rng.random(nodes)
    return np.column_stack([on * high * rng.random(nodes) ** 0.5, on, 0.4 * on * rng.random(nodes)])

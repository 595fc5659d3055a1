"""The forward-backward algorithm of a hidden Markov model, on the pieces that histories share.

An event that shows the hidden state cuts a history into independent pieces, and pieces that end
alike share their work. So the passes run over nodes, not animals. A node is an event together
with the node that follows it, and node 0 is the end of a piece. The nodes of an occasion are
about as many in a long study as in a short one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mnpl.typing import Floats, Indices


class Passes(NamedTuple):
    """Nodes are on the last axis, as NumPy is slow along one as short as the states'.

    Attributes:
        logs: [history, point], each history's log-probability.
        animals: [point, state, node], the expected number that pass through the node.
        by_move: The log-likelihood's derivative in each move, and `by_emit` likewise.
    """

    logs: Floats
    animals: Floats
    by_move: Floats
    by_emit: Floats


class _Backward(NamedTuple):
    """Each is [point, state, node].

    Attributes:
        chances: Of the node's own event.
        scale: What `ending` was divided by, the same for every state.
        ending: In proportion to the chance of the node's events.
        onward: The same from one occasion earlier, for each row of a move.
    """

    chances: Floats
    scale: Floats
    ending: Floats
    onward: Floats


class _Layer(NamedTuple):
    """An occasion's nodes, in the order of those that follow them."""

    span: slice
    after: Indices
    distinct_after: Indices
    firsts: Indices  # where each of those first stands in `after`


def incidence(rows: Indices, columns: Indices, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape)


class Pieces:
    """`events` is [occasion, history], with 0 for no information. `shown` has the state that each
    kind of event shows, or -1. `first` is the occasion on which each history starts."""

    def __init__(self, events: Indices, shown: Indices, first: Indices, count: Floats) -> None:
        occasion = np.arange(len(events))[:, None]
        kinds = len(shown)
        state = shown[events]
        goes_on, self._starts = (occasion >= first) & (state < 0), occasion == first
        self.nodes, self.size = np.zeros((len(events) + 1, len(first)), np.intp), 1
        self._layers: list[_Layer] = []
        emitted, following = [np.zeros(1, np.intp)], [np.zeros(1, np.intp)]
        for t in reversed(range(len(events))):
            keys = self.nodes[t + 1] * goes_on[t] * kinds + events[t]
            after, event = np.divmod(distinct := np.setdiff1d(keys, 0), kinds)
            self.nodes[t] = (self.size + np.searchsorted(distinct, keys)) * (keys > 0)
            span, self.size = slice(self.size, self.size + len(after)), self.size + len(after)
            self._layers.append(_Layer(span, after, *np.unique(after, return_index=True)))
            emitted.append(t * kinds + event)
            following.append(after)
        self._emitted, self._following = np.concatenate(emitted), np.concatenate(following)
        shape = len(events) * kinds, self.size
        self._emits = incidence(self._emitted, np.arange(self.size), shape)

        # A piece opens from the state just shown, or at a history's start from a move's last row.
        times, histories = np.nonzero(self.nodes)
        nodes, starts = self.nodes[times, histories], self._starts[times, histories]
        rows = np.where(starts, -1, state[times - 1, histories])
        opens = starts | (rows >= 0)
        openings, which = np.unique([rows[opens], nodes[opens]], return_inverse=True, axis=1)
        # A history's log-probability is the sum of a term for each of its nodes and openings.
        terms = np.r_[histories, histories[opens]], np.r_[nodes, self.size + which.ravel()]
        self._terms = incidence(*terms, (len(first), self.size + openings.shape[1]))
        self._openings, self._opened = (slice(None), *openings), (count @ self._terms)[self.size :]

    def _backward(self, move: Floats, emit: Floats) -> _Backward:
        points, states = len(emit), emit.shape[3]
        chances = emit.reshape(points, -1, states).swapaxes(1, 2).take(self._emitted, axis=2)
        ending = np.ones_like(chances)
        ones = np.ones((1, states))
        scale, onward = np.ones((points, 1, self.size)), np.ones((points, states + 1, self.size))
        for step, layer in zip(move[::-1], self._layers, strict=True):
            span = layer.span
            own = onward[:, :-1, layer.after] * chances[..., span]
            np.divide(own, np.matmul(ones, own, out=scale[..., span]), out=ending[..., span])
            np.matmul(step, ending[..., span], out=onward[..., span])
        return _Backward(chances, scale, ending, onward)

    def passes(self, move: Floats, emit: Floats) -> Passes:
        """`move` is [occasion, point, from, to], and `emit` is [point, occasion, event, state]."""
        points, states = len(emit), emit.shape[3]
        back = self._backward(move, emit)
        ending, onward = back.ending, back.onward
        chances = back.chances / back.scale
        by_ending = np.zeros_like(ending)
        by_onward, by_move = np.zeros_like(onward), np.empty_like(move)
        by_onward[self._openings] = self._opened / onward[self._openings]
        for t, layer in enumerate(reversed(self._layers)):
            span = layer.span
            np.matmul(by_onward[..., span], ending[..., span].mT, out=by_move[t])
            own = np.matmul(move[t].mT, by_onward[..., span], out=by_ending[..., span])
            passed_on = np.add.reduceat(own * chances[..., span], layer.firsts, axis=2)
            by_onward[:, :-1, layer.distinct_after] += passed_on
        by_chance = (onward[:, :-1, self._following] * by_ending / back.scale).reshape(
            -1, self.size
        )
        by_emit = (self._emits @ by_chance.T).reshape(len(move), -1, points, states)
        logs = self._terms @ np.log(np.hstack([back.scale[:, 0], onward[self._openings]])).T
        return Passes(logs, ending * by_ending, by_move, by_emit.swapaxes(1, 2))

    def states(self, move: Floats, emit: Floats) -> Floats:
        """[occasion, state, history], the chance of each state given the history, at one point."""
        back = self._backward(move, emit)
        ending, onward = back.ending[0], back.onward[0]
        found = [np.zeros((len(ending), self.nodes.shape[1]))]
        for step, starts, nodes in zip(move[:, 0], self._starts, self.nodes, strict=False):
            before = np.vstack([found[-1], starts]) / (onward[:, nodes] + 1e-300)
            found.append(ending[:, nodes] * (step.T @ before))
        return np.array(found[1:])

"""Many worlds, each on a map of its own, that one compiled call steps.

A kernel for a batch is written once, for one map or many:

    @kernel
    def play(parts, shelf, state, first, end, ...):
        for w in range(first, end):
            if is_on(shelf, w):
                taken, arrays, index, scratch = take_down(parts, state, shelf, w, first)
                rule, layout, own = taken
                world = world_at(layout, arrays, index, scratch)

`own` is whatever `fit` works out for that kernel from a map. Where all worlds share a map the shelf
is empty, and both calls vanish from the compiled code.
"""

from pedgym.batch.batches import Batch, BatchView
from pedgym.batch.decks import Deck, Fit, Stage

__all__ = ["Batch", "BatchView", "Deck", "Fit", "Stage"]

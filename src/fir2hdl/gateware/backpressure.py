"""Back-pressure around a pipeline that never stalls.

A beat enters only with a credit, which stands for a place in the queue at the output. So no ready signal
has to reach the datapath, or to pass through the core within a clock.
"""

from typing import Any, NamedTuple

from amaranth import Cat, Mux

from fir2hdl.gateware.pipeline import Pipeline

EXTRA_LATENCY = 2
_CREDIT_RETURN = 3  # clocks from the pipeline's end until a credit can be used again


class Queue(NamedTuple):
    has_room: Any
    valid: Any
    word: Any


def output_queue(pipeline: Pipeline, word: Any, stage: int, interval: int, ready: Any) -> Queue:
    """`word` is at `stage`. There are enough credits for a beat every `interval` clocks."""
    places = max(2, -(-(stage + _CREDIT_RETURN) // interval))
    arrives, valid = pipeline.valid(stage), pipeline.state(1, "out_valid")
    can_move = ready | ~valid
    waiting = pipeline.state(places, "queue_level")
    leaves = waiting[0] & can_move
    credits = pipeline.state(places, "credits", init=(1 << places) - 1)
    head, tail = (pipeline.state((places - 1).bit_length(), name) for name in ("queue_head", "queue_tail"))
    memory = pipeline.memory(len(word), 1 << len(head), "queue")
    pipeline.write(memory, tail, word, arrives)
    oldest = memory.read_port(domain="comb")
    pipeline.comb.append(oldest.addr.eq(head))
    pipeline.sync += [
        waiting.eq(_counted(waiting, arrives, leaves)),
        credits.eq(_counted(credits, pipeline.flag(leaves, "credit_back"), pipeline.valid(0))),
        tail.eq(Mux(arrives, _next_place(tail), tail)),
        head.eq(Mux(leaves, _next_place(head), head)),
        valid.eq(waiting[0] | ~can_move),
    ]
    return Queue(credits[0], valid, pipeline.hold(oldest.data, "out_data", can_move))


def _counted(ones: Any, up: Any, down: Any) -> Any:
    """A count as a row of ones, which shows in its first bit whether it is zero, and needs no carry chain."""
    return Mux(up ^ down, Mux(up, Cat(1, ones[:-1]), ones[1:]), ones)


def _next_place(place: Any) -> Any:
    # Plain gates: for so few bits, entering and leaving a carry chain takes longer.
    return place ^ Cat(place[:bit].all() for bit in range(len(place)))

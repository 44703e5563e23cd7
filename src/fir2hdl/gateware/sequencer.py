"""The timing of a serial core: after each beat it counts through the steps."""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, Mux, Signal, signed

from fir2hdl.gateware.pipeline import Pipeline
from fir2hdl.gateware.term import Term

DATA_STAGE = 2  # of the samples in a step; its number is at stage 1
_LONGEST_IN_REGISTERS = 4


class Sequencer:
    def __init__(self, pipeline: Pipeline, steps: int) -> None:
        self._pipeline, self.steps = pipeline, steps
        self._flags: dict[tuple[frozenset[int], int], Any] = {}
        self.step = self.counter(steps, "step")
        self.running, self.idle = pipeline.state(1, "running"), pipeline.state(1, "idle", init=1)
        self._fresh = pipeline.state(1, "first_beat", init=1)
        self._pointer = pipeline.state((steps - 1).bit_length(), "pointer")
        start = pipeline.valid(0)
        # It is idle again during the last step, so that beats can follow without a gap.
        nearly_done = self.running & (self.step == steps - 2) if steps > 1 else 1
        pipeline.sync += [
            self.running.eq(start | ~self.idle),
            self.idle.eq(Mux(start, steps == 1, self.idle | nearly_done)),
            self._fresh.eq(self._fresh & ~self.at([steps - 1], DATA_STAGE)),
        ]
        if steps + 1 > _LONGEST_IN_REGISTERS:
            pipeline.sync.append(self._pointer.eq(self._pointer + self.busy(DATA_STAGE)))

    def counter(self, period: int, name: str) -> Signal:
        """The step's number modulo `period`, at stage 1."""
        count = self._pipeline.state(range(max(period, 2)), name, resets=False)
        self._pipeline.sync.append(
            count.eq(Mux(self._pipeline.valid(0) | (count == period - 1), 0, count + 1))
        )
        return count

    def at(self, steps: Iterable[int], stage: int) -> Any:
        """High while one of these steps is at this stage."""
        chosen = frozenset(steps)
        if stage == 1:
            every = len(chosen) == self.steps
            return (
                self.running
                if every
                else self.running & Cat(self.step == step for step in sorted(chosen)).any()
            )
        if (chosen, stage) not in self._flags:
            which = (
                "busy"
                if len(chosen) == self.steps
                else f"step_{min(chosen)}{'_and_more' * (len(chosen) > 1)}"
            )
            flag = Signal(name=f"{which}_stage_{stage}")
            self._pipeline.sync.append(flag.eq(self.at(chosen, stage - 1)))
            self._flags[chosen, stage] = flag
        return self._flags[chosen, stage]

    def busy(self, stage: int) -> Any:
        return self.at(range(self.steps), stage)

    def steps_ago(self, sample: Term, steps: int, name: str) -> Any:
        """The sample of that many steps ago, which must be in the last beat. It is zero after reset.

        A RAM cannot be cleared at once, but the first beat after reset writes all that the second reads.
        """
        pipeline, busy, value = self._pipeline, self.busy(DATA_STAGE), sample.value
        if steps <= _LONGEST_IN_REGISTERS:
            for age in range(steps):
                value = pipeline.hold(value, f"{name}_{age + 1}", busy)
        else:
            memory = pipeline.memory(signed(len(value)), 1 << len(self._pointer), name)
            pipeline.write(memory, self._pointer, value, busy)
            # A block RAM's own output is slow, so another register follows it.
            value = pipeline.hold(
                pipeline.read(memory, self._pointer - (steps - 2), busy), f"{name}_out", busy
            )
        return Mux(self._fresh, 0, value.as_unsigned()).as_signed()

    def beats_ago(self, sample: Term, beats: int, written: int, read: int, name: str) -> Term:
        """The sample at step `written` of that many beats ago, for use at step `read`."""
        gate = self._pipeline.gate(self.at([written], DATA_STAGE))
        for age in range(beats + (read > written)):
            sample = self._pipeline.register(sample, f"{name}_{age + 1}", gate)
        return sample

"""What a block in Python needs to behave like a stock one."""

import gc
import traceback
from collections.abc import Sequence
from typing import Any

from gnuradio import gr
from numpy.typing import DTypeLike, NDArray

WORK_DONE = -1

# GNU Radio calls a block's Python object, but does not keep it alive. This set does, until the
# block starts and its flowgraph takes over, and for as long as its thread runs.
_kept: set["Block"] = set()


class Wrapper(gr.hier_block2):
    """A hierarchical block of this package, around a `Block`."""


def _flowgraphs() -> list[gr.hier_block2]:
    """The program's top blocks and hierarchical blocks, since a block cannot ask for its own."""
    classes = [gr.hier_block2]
    for known in classes:
        classes.extend(child for child in known.__subclasses__() if child is not Wrapper)
    return [found for found in gc.get_referrers(*classes) if type(found) in classes]


class Block(gr.basic_block):
    """Lives as long as its flowgraph, starts each run clean, and does not hang after an error."""

    def __init__(self, name: str, takes: DTypeLike | None, gives: DTypeLike) -> None:
        super().__init__(name, None if takes is None else [takes], [gives])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._run: gr.block_detail | None = None

    def _restart(self) -> None:
        """Forgets the run before."""
        raise NotImplementedError

    def _join(self, top_blocks: Sequence[gr.top_block]) -> None:
        """Is called whenever its thread starts. It is in one of these."""

    def _work(self, inputs: Sequence[NDArray[Any]], room: NDArray[Any]) -> int:
        raise NotImplementedError

    def to_basic_block(self) -> Any:
        _kept.add(self)
        return super().to_basic_block()

    def start(self) -> bool:
        _kept.add(self)
        flowgraphs = _flowgraphs()
        for flowgraph in flowgraphs:
            vars(flowgraph).setdefault("_qcpolar_blocks", set()).add(self)
        # `unlock` starts the thread too, but the stream goes on, in the same buffers.
        before, self._run = self._run, self.detail()
        if before is not None and before is not self._run:
            self._restart()
        self._join([graph for graph in flowgraphs if isinstance(graph, gr.top_block)])
        return True

    def stop(self) -> bool:
        _kept.discard(self)
        return True

    def general_work(self, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]) -> int:
        try:
            return self._work(inputs, outputs[0])
        except Exception:
            # The scheduler would end the thread and not tell the neighbours, who then wait forever.
            traceback.print_exc()
            return WORK_DONE

    def wake_within(self, seconds: float) -> None:
        """Makes the scheduler look at the idle block often enough to keep such a limit."""
        self.set_blkd_input_timer_value(int(min(max(250 * seconds, 2), 100)))

    def warn(self, message: str) -> None:
        # Before GNU Radio 3.10.5, a block has no logger of its own.
        logger = getattr(self, "logger", None) or gr.logger(self.name())
        logger.warn(message)

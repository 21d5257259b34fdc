"""What the speed benchmarks share: the clock, memory, and the rows of the table."""

import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """One comparison. `ours` and `theirs` are the raw figures, and `measured` their ratio."""

    work: str
    beside: str
    ours: str
    theirs: str
    measured: str
    target: str
    met: bool


Case = Callable[[], Iterable[Row]]

HEADER = (
    "| Work | Beside | cocfed | Other | Measured | Target | Met |\n|---|---|---|---|---|---|---|"
)


def markdown(row: Row) -> str:
    cells = [row.work, row.beside, row.ours, row.theirs, row.measured, row.target]
    return f"| {' | '.join(cells)} | {'yes' if row.met else '**no**'} |"


def faster(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    """The row for a time that should be at least `target` times shorter than a peer's."""
    ratio = theirs / ours
    figures = duration(ours), duration(theirs), f"{ratio:.1f}× as fast"
    return Row(work, beside, *figures, f"at least {target:g}×", ratio >= target)


def at_most(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    """The row for a time that may be at most `target` times another."""
    ratio = ours / theirs
    figures = duration(ours), duration(theirs), f"{ratio:.1f}× the time"
    return Row(work, beside, *figures, f"at most {target:g}×", ratio <= target)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several runs, in seconds.

    All work runs on one thread, so this is the elapsed time of a machine with nothing else to do.
    """
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_memory(work: Callable[[], object]) -> int:
    """The most bytes that `work` held at once, NumPy's arrays included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def unpack_release(folder: Path) -> Path:
    """Release 0.1, from this repository's history. With `folder` on PYTHONPATH, it is what runs."""
    tree = subprocess.check_output(["git", "archive", "6b74640"], cwd=Path(__file__).parent.parent)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
    return folder

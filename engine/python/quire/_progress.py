"""Progress as a callback gets it, and as a tqdm bar."""
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Progress(NamedTuple):
    """Where a run is: a `stage` such as "iteration 3", and in it a `task` such as "factorisation".

    `fraction` is of the task, or None if its length is unknown. `done` counts in `unit`.
    """

    stage: str
    task: str
    fraction: float | None
    done: float
    unit: str


Callback = Callable[[Progress], object]


@contextmanager
def shown_progress(progress: Callback | bool) -> Iterator[Callback | None]:
    if progress is not True:
        yield None if progress is False else progress
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm; install it, or give a function") from error
    with tqdm(total=100, leave=False, bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}") as bar:
        def show(now: Progress) -> None:
            bar.n = min(100.0, 100 * (now.fraction or 0))
            bar.set_description_str(f"{now.stage}: {now.task}" if now.task else now.stage)
        yield show

"""Runs one function over many inputs: here, on several cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from tqdm import tqdm

from upright.errors import UprightError

Item = TypeVar("Item")
Output = TypeVar("Output")

CONNECT_S = 10


def _guarded(function: Callable[[Item], Output], item: Item) -> Output | UprightError:
    try:
        return function(item)
    except UprightError as error:
        return error


@dataclass
class Batch:
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        self.errors: list[str] = []

    def map(
        self, function: Callable[[Item], Output], items: Sequence[Item], doing: str
    ) -> list[Output]:
        """The outputs in order. An input that fails is reported, kept in `errors` and left out."""
        outputs = []
        results = self._results(partial(_guarded, function), items)
        for result in tqdm(results, doing, len(items), leave=False, mininterval=1):
            if not isinstance(result, UprightError):
                outputs.append(result)
            elif str(result) not in self.errors:
                self.errors.append(str(result))
        return outputs

    def _results(self, function: Callable[[Item], Any], items: Sequence[Item]) -> Iterator[Any]:
        if self.scheduler is None:
            from joblib import Parallel, delayed

            parallel = Parallel(self.jobs, return_as="generator")
            yield from parallel(delayed(function)(item) for item in items)
            return
        from distributed import Client

        try:
            client: Any = Client(self.scheduler, timeout=CONNECT_S)  # type: ignore[no-untyped-call]
        except (OSError, ValueError):
            raise UprightError(
                f"No Dask scheduler answers at {self.scheduler}. Start one with `dask scheduler`."
            ) from None
        with client:
            for future in client.map(function, list(items), pure=False):
                yield future.result()

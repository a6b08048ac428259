from collections.abc import Mapping, Sequence
from typing import Literal, Self, final

from typing_extensions import Buffer

__all__ = [
    "Code",
    "Verdict",
    "Error",
    "TooFewShards",
    "Plan",
    "RangePlan",
    "__version__",
    "set_threads",
]
__version__: str

class Error(ValueError): ...
class TooFewShards(Error): ...

@final
class Code:
    def __new__(
        cls,
        data: int,
        parity: int,
        helpers: int | None = None,
        *,
        family: Literal["small-d", "clay", "folded"] | None = None,
        sub_chunks: int | None = None,
    ) -> Self: ...
    @property
    def family(self) -> Literal["small-d", "clay", "folded"]: ...
    @property
    def data_shards(self) -> int: ...
    @property
    def parity_shards(self) -> int: ...
    @property
    def helpers(self) -> int: ...
    @property
    def sub_chunks(self) -> int: ...
    @property
    def kernel(self) -> str: ...
    def shard_len(self, length: int) -> int: ...
    def encode_payload(self, data: Buffer) -> list[bytes]: ...
    def decode_payload(self, shards: Mapping[int, Buffer], length: int) -> bytes: ...
    def rebuild(self, shards: Mapping[int, Buffer], wanted: Sequence[int]) -> list[bytes]: ...
    def verify(self, shards: Sequence[Buffer]) -> Verdict: ...
    def plan(
        self,
        wanted: Sequence[int],
        available: Sequence[int],
        shard_len: int,
        *,
        weights: Sequence[int] | None = None,
        range_cost: int = 0,
    ) -> Plan: ...
    def plan_range(
        self,
        shard: int,
        start: int,
        stop: int,
        available: Sequence[int],
        shard_len: int,
        *,
        weights: Sequence[int] | None = None,
        range_cost: int = 0,
    ) -> RangePlan: ...
    def __getnewargs_ex__(self) -> tuple[tuple[int, int, int], dict[str, object]]: ...

@final
class Verdict:
    @property
    def wrong_shard(self) -> int | None: ...
    def __bool__(self) -> bool: ...

@final
class Plan:
    @property
    def reads(self) -> dict[int, list[tuple[int, int]]]: ...
    @property
    def bytes_read(self) -> int: ...
    def run(self, fetched: Mapping[int, Buffer]) -> list[bytes]: ...

@final
class RangePlan:
    @property
    def reads(self) -> dict[int, list[tuple[int, int]]]: ...
    @property
    def bytes_read(self) -> int: ...
    def run(self, fetched: Mapping[int, Buffer]) -> bytes: ...

def set_threads(threads: int) -> None: ...

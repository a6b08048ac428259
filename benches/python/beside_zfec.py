"""The Python module beside zfec, interleaved on one thread: `cargo xtask python --bench`."""

import random
import statistics
import time
from collections.abc import Callable

import smalld
from zfec import easyfec  # type: ignore[import-untyped]

DATA, PARITY = 10, 4
ROUNDS = 25


def seconds(work: Callable[[], object], calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def compare(name: str, size: int, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    calls = max(1, 10_000_000 // size)
    rounds = [(seconds(ours, calls), seconds(theirs, calls)) for _ in range(ROUNDS)]
    low, ratio, high = statistics.quantiles([zfec / own for own, zfec in rounds])
    own, zfec = (size / statistics.median(times) / 1e9 for times in zip(*rounds, strict=True))
    print(f"{name:44} {ratio:5.1f} ({low:.1f}-{high:.1f})  {own:.2f} against {zfec:.2f} GB/s")


def measure(code: smalld.Code, size: int) -> None:
    """Encodes a payload, and decodes it without its first four shards."""
    payload = random.Random(1).randbytes(size)
    encoder, decoder = easyfec.Encoder(DATA, DATA + PARITY), easyfec.Decoder(DATA, DATA + PARITY)
    kept = list(range(PARITY, DATA + PARITY))
    shards = dict(zip(kept, code.encode_payload(payload)[PARITY:], strict=True))
    blocks = encoder.encode(payload)[PARITY:]

    def decode() -> bytes:
        return code.decode_payload(shards, size)

    def decode_zfec() -> object:
        return decoder.decode(list(blocks), list(kept), 0)

    assert decode() == payload == decode_zfec()
    name = f"{code.family} α={code.sub_chunks}, {size} bytes"
    compare(
        f"{name}, encode",
        size,
        lambda: code.encode_payload(payload),
        lambda: encoder.encode(payload),
    )
    compare(f"{name}, decode", size, decode, decode_zfec)


if __name__ == "__main__":
    smalld.set_threads(1)
    measure(smalld.Code(DATA, PARITY), 10 << 20)
    measure(smalld.Code(DATA, PARITY, sub_chunks=4), 160 << 10)

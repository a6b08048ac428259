"""Shard files as a backend keeps them, and the loop that drives a recovery."""

import random

import smalld

FOLDED = smalld.Code(12, 4, 15, sub_chunks=4)


class Backend:
    """Random data under a `layout`, with its shards and their files."""

    def __init__(self, layout):
        self.layout = layout
        rng = random.Random(2)
        data = [rng.randbytes(layout.stored_len(i)) for i in range(layout.code.data_shards)]
        self.shards = data + layout.encode(0, data, stop=layout.shard_len)
        self.files = [self.framed(shard) for shard in self.shards]
        self.fetched_bytes = 0

    def framed(self, shard):
        layout = self.layout
        before, after = b"<" * layout.block_prefix, b">" * layout.block_suffix
        starts = range(0, len(shard), layout.block_len)
        blocks = (before + shard[at : at + layout.block_len] + after for at in starts)
        return b"#" * layout.header_len + b"".join(blocks)

    def fetch(self, shard, ranges):
        data = b"".join(self.files[shard][start:stop] for start, stop in ranges)
        self.fetched_bytes += len(data)
        return data

    def heal(self, *lost, **keywords):
        wanted = {shard: [(0, len(self.shards[shard]))] for shard in lost}
        return self.layout.recover(wanted, self.all_but(*lost), **keywords)

    def all_but(self, *lost):
        return [shard for shard in range(len(self.shards)) if shard not in lost]

    def drive(self, recovery, down=()):
        """Runs it to its end, and checks each piece. Returns the ranges that came, by shard."""
        came = {}
        while True:
            requests = recovery.requests()
            for shard, ranges in reversed(requests.items()):
                if shard in down:
                    recovery.fail(shard)
                else:
                    recovery.supply(shard, self.fetch(shard, ranges))
            for shard, offset, piece in recovery.take():
                assert piece == self.shards[shard][offset : offset + len(piece)]
                came.setdefault(shard, []).append((offset, offset + len(piece)))
            if not requests:
                assert recovery.is_done
                return {shard: joined(ranges) for shard, ranges in came.items()}


def joined(ranges):
    """Sorts ranges and joins neighbours. A range that came twice stays twice."""
    result = []
    for start, stop in sorted(ranges):
        if result and result[-1][1] == start:
            start = result.pop()[0]
        result.append((start, stop))
    return result

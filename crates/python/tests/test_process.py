"""Threads, forks and memory."""

import multiprocessing
import subprocess
import sys
import threading

import pytest
from stripes import CODE, PAYLOAD

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def run_alone(script):
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert child.returncode == 0, child.stderr
    return child.stdout.split()


def test_other_threads_run_during_a_call_on_a_buffer_that_is_not_copied():
    payload, done, refusals = bytearray(50_000_000), threading.Event(), []

    def resize():
        while not done.wait(0.001):
            try:
                payload.append(0)
            except BufferError:
                refusals.append(True)
                return

    interval = sys.getswitchinterval()
    # So that only a call which lets go of the GIL gives the other thread a turn.
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=resize)
    thread.start()
    for _ in range(100):
        if not refusals:
            CODE.encode_payload(payload)
    done.set()
    thread.join()
    sys.setswitchinterval(interval)
    assert refusals


def test_a_forked_child_works_after_a_large_call():
    payload = PAYLOAD * 20
    expected = CODE.encode_payload(payload)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(CODE.encode_payload, [payload]).get(timeout=120) == expected


FORKS_BESIDE_PLANNING = """
import os, random, signal, threading, smalld
code = smalld.Code.parse("cauchy 20+8")
shards = code.encode_payload(bytes(range(200)))

def plan_for_ever(seed):
    rng = random.Random(seed)
    while True:
        lost, *available = rng.sample(range(28), 22)
        code.plan_range(lost, 0, 5, available, 10)

for seed in range(3):
    threading.Thread(target=plan_for_ever, args=[seed], daemon=True).start()
for _ in range(200):
    if (child := os.fork()) == 0:
        signal.alarm(120)
        os._exit(code.rebuild(dict(list(enumerate(shards))[2:]), [0, 1]) != shards[:2])
    print(os.waitpid(child, 0)[1], flush=True)
os._exit(0)
"""


@linux_only
def test_a_forked_child_can_use_a_code_that_other_threads_were_planning_with():
    assert run_alone(FORKS_BESIDE_PLANNING) == ["0"] * 200


@linux_only
def test_a_code_with_one_thread_starts_none():
    script = """
import os, smalld
os.environ["RAYON_NUM_THREADS"] = "3"
for threads in 1, 0:
    smalld.Code(10, 4, threads=threads).encode_payload(bytes(20 << 20))
    print(len(os.listdir("/proc/self/task")))
"""
    assert run_alone(script) == ["1", "4"]


# With 0 to 30 MiB to spare, the memory runs out first for the result, and then for the plan.
LIMITED = """
import resource, smalld
code, data = smalld.Code(15, 4, threads=1), bytes(16 << 20)
shards = dict(enumerate(code.encode_payload(data)))
for spare in range(0, 30 << 20, 1 << 20):
    some = {i: shard for i, shard in shards.items() if not 0 <= i - spare %% 15 < 4}
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, -1))
    try:
        %s
        print("done")
    except MemoryError:
        print("refused")
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    code.check(dict.fromkeys(range(15), b""))
"""


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "code.encode_payload(data)",
        "code.decode_payload(some, len(data))",
        "code.rebuild(some, range(19))",
    ],
)
def test_a_lack_of_memory_raises_and_the_interpreter_lives(call):
    outcomes = run_alone(LIMITED % call)
    assert "refused" in outcomes and "done" in outcomes

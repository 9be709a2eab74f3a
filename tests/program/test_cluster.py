"""Other people's machines: limits on memory, file systems with other locks, and a host process."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, load, lyric, overrides, report, write
from test_durability import ENDLESS, SMALL

pytestmark = pytest.mark.release_only
CART_POLE = ROOT / "config" / "cart-pole.yaml"


def mocked(**settings):
    return os.environ | {"LD_PRELOAD": str(ROOT / "build" / "tests" / "libcluster.so")} | settings


def python(code, **options):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def with_package(environment):
    return environment | {"PYTHONPATH": str(ROOT / "build" / "python")}


@pytest.mark.parametrize("threads", [[], ["--threads", "4"]])
def test_a_small_address_space_ends_the_run_one_way_or_the_other(threads):
    environment = {k: v for k, v in os.environ.items() if k != "OPENBLAS_NUM_THREADS"}
    statuses = []
    for megabytes in [*range(150, 400, 20), 600, 1000, 2000]:
        done = subprocess.run(
            [PROGRAM, "run", CART_POLE, "--force", *threads],
            capture_output=True,
            text=True,
            timeout=60,
            env=environment,
            preexec_fn=lambda m=megabytes: resource.setrlimit(resource.RLIMIT_AS, (m << 20,) * 2),
        )
        is_loaded = "loading shared libraries" not in done.stderr
        assert done.returncode in (0, 3) or not is_loaded, done.stderr
        assert done.returncode != 3 or "memory" in done.stderr
        statuses.append(done.returncode)
    assert 3 in statuses
    assert statuses[-3:] == [0, 0, 0]


@pytest.mark.parametrize(
    ("line", "limit"),
    [("0::", "job/memory.max"), ("4:cpu,memory:", "memory/job/memory.limit_in_bytes")],
)
def test_the_limit_of_a_cgroup_above_ours_is_seen(line, limit):
    for name, content in [
        ("proc/self/cgroup", f"3:pids:/\n{line}/job/step/task\n"),
        ("sys/fs/cgroup/job/step/memory.max", "max\n"),
        (f"sys/fs/cgroup/{limit}", "50000000\n"),
    ]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(content, name)
    config = "{equation: lyapunov, matrices: {A: {tridiagonal: {n: 1200}}, Q: 1}, time: {end: 1}}"
    done = lyric("run", write(config), status=2, env=mocked(MOCK_CGROUPS=str(Path.cwd())))
    assert "memory" in done.stderr


@pytest.mark.parametrize("locks", ["nfs", "none"])
def test_a_running_result_can_be_read_whatever_the_locks(locks):
    environment = mocked(MOCK_LOCKS=locks)
    command = ["run", write(SMALL), "-o", "run.h5", "--force", "--quiet", *overrides(*ENDLESS)]
    with subprocess.Popen([PROGRAM, *command], env=environment) as writer:
        try:
            while not Path("run.h5").exists() and writer.poll() is None:
                time.sleep(0.002)
            assert "lqr" in lyric("info", "run.h5", env=environment).stdout
            code = "import lyric; print(len(lyric.open('run.h5').t))"
            assert int(python(code, env=with_package(environment))) > 0
            if locks == "nfs":
                python("import h5py; h5py.File('run.h5')", env=environment)
                assert "in use" in lyric(*command, status=4, env=environment).stderr
        finally:
            writer.kill()


@pytest.mark.parametrize("locks", ["nfs", "none"])
def test_a_run_does_not_mind_that_hdf5_is_told_to_lock(locks):
    environment = mocked(MOCK_LOCKS=locks, HDF5_USE_FILE_LOCKING="TRUE")
    lyric("run", CART_POLE, "-o", "run.h5", env=environment)
    assert "lqr" in lyric("info", "run.h5", env=environment).stdout


@pytest.mark.complete
@pytest.mark.parametrize("kind", ["pthread", "openmp", "serial"])
def test_each_build_of_openblas_factors_a_cube(kind):
    folders = list(Path("/usr/lib").glob(f"*/openblas-{kind}"))
    if not folders:
        pytest.skip("this is not Debian")
    environment = os.environ | {"LD_LIBRARY_PATH": str(folders[0])}
    environment |= {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert f"openblas-{kind}" in subprocess.check_output(
        ["ldd", PROGRAM], env=environment, text=True
    )
    cube = "{A: {fdm_3d_matrix: {n0: 16}}, B: {fdm_3d_vector: {n0: 16, f: 1}}}"
    lyric("steady", write(f"{{equation: lyapunov, matrices: {cube}}}"), env=environment)
    rates, sines = np.linalg.eigh(17**2 * (np.eye(16, k=1) + np.eye(16, k=-1) - 2 * np.eye(16)))
    weights = np.einsum("i,j,k", *[sines.sum(axis=0) ** 2] * 3)
    exact = np.sum(weights / -np.add.outer(np.add.outer(rates, rates), rates)) / 2
    assert load("case.h5")["trace"][0] == pytest.approx(exact, rel=1e-7)


def test_an_output_that_is_named_like_an_export_is_warned_of():
    for name in ("gains.mat", "gains.CSV"):
        assert "lyric export" in lyric("run", CART_POLE, "-o", name, "--quiet").stderr
        assert report("info", name)["records"] == len(load(name)["t"])


HOST = """
import ctypes, os, signal, warnings
import lyric, numpy as np, scipy.sparse as sp

def state():
    action = ctypes.create_string_buffer(256)
    libc.sigaction(signal.SIGTERM, None, action)
    return action.raw[:16], action.raw[136:140], libc.rand(), len(os.listdir("/proc/self/task"))

def solve(n):
    line = sp.diags([1, -2, 1], [-1, 0, 1], (n, n))
    values, vectors = np.linalg.eigh(line.toarray())
    a = sp.kronsum(sp.kronsum(line, line), line).tocsc()
    found = lyric.lyapunov(a, B=np.ones(n**3), storage="low_rank", rtol=1e-4)
    weights = vectors.sum(axis=0) ** 2
    rates = np.add.outer(np.add.outer(values, values), values)
    exact = np.sum(np.einsum("i,j,k", weights, weights, weights) / (-2 * rates))
    assert abs(found.trace[0] / exact - 1) < 1e-3

libc = ctypes.CDLL(None)
signal.signal(signal.SIGTERM, lambda *_: None)
libc.srand(7)
before = state()
libc.srand(7)
solve(28)
assert state() == before
child = os.fork()
if child == 0:
    signal.alarm(100)
    solve(16)
    os._exit(0)
assert os.waitpid(child, 0)[1] == 0
print("untouched")
"""


def test_a_large_factorisation_leaves_the_signals_random_numbers_and_threads_of_its_host():
    assert python(HOST, env=with_package(dict(os.environ))) == "untouched\n"

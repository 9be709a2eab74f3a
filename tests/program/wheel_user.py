"""What test_install.py runs where the wheel is installed beside current packages."""

import sys
from pathlib import Path

import control
import h5py
import lyric
import numpy as np
import scipy.io
import scipy.linalg
from distributed import Client, LocalCluster

A, B = np.array([[0, 1], [-2, -0.3]]), np.array([[0], [1]])


def regulator(weight):
    return lyric.lqr(lambda t: A, B, np.eye(2), weight, t=[0, 60])


def main():
    dice = np.random.default_rng(1).normal(size=(300, 300))
    before = dice @ dice, scipy.linalg.lu_factor(dice)[0]
    system = control.ss(A, B, [[5, 0]], 0)
    solution = lyric.lqr(system, np.diag([3, 1]), 0.5, t=[0, 60])
    np.testing.assert_allclose(solution.K[0], control.lqr(system, np.diag([3, 1]), 0.5)[0], 1e-10)

    # Both copies of HDF5 are at work, while h5py has a file open.
    with lyric.open(sys.argv[1]) as old:
        with h5py.File("plant.h5", "w") as file:
            file.update(A=A, B=B)
        Path("case.yaml").write_text("{equation: lqr, model: plant.h5, time: {end: 60}}")
        lyric.run("case.yaml").save("saved.h5")
        np.testing.assert_allclose(old.X[:, 0, 0], np.tanh(1 - old.t), atol=1e-14)
    with lyric.open("saved.h5") as saved:
        np.testing.assert_allclose(saved.K[0], control.lqr(A, B, np.eye(2), 1)[0], 1e-10)
        saved.plot("saved.png")
    np.testing.assert_array_equal(before, (dice @ dice, scipy.linalg.lu_factor(dice)[0]))

    loaded = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    needed = ("blas", "lapack", "hdf5", "matio", "cholmod", "sundials", "muparser", "gfortran")
    ours = [path for path in loaded if any(name in Path(path).name for name in needed)]
    assert [path for path in ours if not path.startswith(sys.prefix)] == []

    weights = [0.1, 1, 10]
    local = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with local, Client(local) as client:
        solutions = client.gather(client.map(regulator, weights))
    for weight, one in zip(weights, solutions, strict=True):
        np.testing.assert_allclose(one.K_at(1.0), control.lqr(A, B, np.eye(2), weight)[0], 1e-7)
    print("done")


if __name__ == "__main__":
    main()

"""Every feature at once on seeded random plants."""

import os
import pickle
import subprocess

import lyric
import numpy as np
import plants
import pytest
from conftest import ROOT, SHARED, seeds

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]
SEEDS = seeds(16)
FAMILIES = "plain feedthrough tracking readings transition between steady data simulation gradient"


def check(dice, equation, plant, outputs, records, readings=None):
    """The records, and then the same values from a solve that has only its ends as outputs."""
    reads, disguise = readings is not None, plants.Disguise.draw(dice, len(records[0]["X"]))
    given = disguise.matrices(plant, equation, reads)
    given |= {"measurements": disguise.time(readings)} if reads else {}
    tracks = given.keys() & {"reference", "drift", "target"}
    names, t = ["X", "K", *["feedforward"] * bool(tracks)], disguise.time(outputs)

    def compare(name, i, found):
        """The promise is in the user's units, and for X also in those of the plant."""
        exact = records[i][name]
        back = disguise.undo(name, np.ones_like(exact), equation, reads)
        for weight in [1 / back, 1][: 1 + (name == "X")]:
            sizes = [np.linalg.norm(record[name] * weight) for record in records]
            size = sizes[i] + 1e-2 * max(sizes) * (name == "feedforward") or max(sizes)
            assert np.linalg.norm((found * back - exact) * weight) <= 1e-7 * size, (name, t[i])

    solution = getattr(lyric, equation)(**given, t=t, save=["X", "K", "Phi"])
    for name in [*names, "Phi"]:
        for i, found in enumerate(getattr(solution, name)):
            compare(name, i, found)
    bare = getattr(lyric, equation)(**given, t=t[[0, -1]])
    for turn, i in enumerate(dice.permutation(len(t))):
        if turn == 3 and dice.random() < 0.3:
            bare = pickle.loads(pickle.dumps(bare))
        for name in names:
            compare(name, i, getattr(bare, f"{name}_at")(t[i]))


@pytest.mark.parametrize("seed", SEEDS)
def test_regulators(seed):
    dice = np.random.default_rng([1, seed])
    plant, outputs = plants.regulator(dice), plants.times(dice, 5)
    check(dice, "lqr", plant, outputs, plants.exact_regulator(plant, outputs))


@pytest.mark.parametrize("seed", SEEDS)
def test_filters(seed):
    dice, reads = np.random.default_rng([2, seed]), seed % 3 > 0
    plant, outputs = plants.estimator(dice, reads), plants.times(dice, 5)
    readings = np.union1d(outputs[seed % 2 :: 2], plants.times(dice, 6)[1:-1]) if reads else None
    records = plants.exact_estimator(plant, outputs, readings)
    check(dice, "kalman", plant, outputs, records, readings)


@pytest.mark.skipif(not (SHARED / "sweep").exists(), reason="../shared is not here")
def test_a_slice_of_the_sweep_against_120_digits():
    python = ROOT / "build" / "sweep-tools" / "bin" / "python"
    done = subprocess.run(
        [python, SHARED / "sweep" / "run", "--seeds", "0:25", *FAMILIES.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT / "build" / "python")},
    )
    assert done.returncode == 0, done.stdout + done.stderr

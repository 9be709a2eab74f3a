"""Estimates from data against the conditioning of one joint Gaussian, and optimal paths."""

import math
import pickle
from fractions import Fraction

import h5py
import lyric
import numpy as np
import plants
import pytest
import scipy.io
from conftest import ROOT, load, refusal, relative, report, seeds, solve, write
from conftest import lyric as program

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
in_python = pytest.mark.release_only
SAVED = ["X", "K", "smoothed"]
CART = """
equation: kalman
matrices: {A: [[0, 1], [0, 0]], C: identity, X0: 1}
time: {end: 4, outputs: [1, 3], measurements: [1, 2, 2, 4]}
data: [[1.5, null], [.nan, 0.25], [2, 1], [3.5, NaN]]
output: {save: [X, K, smoothed]}
"""
LOG = np.array([[1.5, np.nan], [np.nan, 0.25], [2, 1], [3.5, np.nan]])


def rational(m):
    return np.vectorize(Fraction, otypes=[object])(np.atleast_2d(m).astype(float))


class Gaussian:
    """Variables that are numbered as they come, in doubles or in fractions."""

    def __init__(self, mean, covariance):
        self.mean, self.covariance, self.log_likelihood = mean, covariance, 0.0

    def add(self, matrix, of, shift, noise):
        """matrix @ (the variables `of`) + shift + a new noise"""
        cross, count = matrix @ self.covariance[of], len(self.mean)
        own = cross[:, of] @ matrix.T + noise
        self.covariance = np.block([[self.covariance, cross.T], [cross, own]])
        self.mean = np.r_[self.mean, matrix @ self.mean[of] + shift]
        return np.arange(count, len(self.mean))

    def observe(self, variables, values):
        for k, y in zip(variables, values, strict=True):
            if not np.isnan(y):
                column, miss = self.covariance[:, [k]], type(self.mean[k, 0])(y) - self.mean[k, 0]
                self.mean = self.mean + column * (miss / column[k, 0])
                self.covariance = self.covariance - column @ column.T / column[k, 0]
                self.log_likelihood -= (
                    math.log(2 * math.pi * column[k, 0]) + miss**2 / column[k, 0]
                ) / 2

    def of(self, variables):
        block = self.covariance[np.ix_(variables, variables)]
        return self.mean[variables, 0].astype(float), block.astype(float)


def compare(state, x, exact, units=1):
    """Entry by entry. What is known exactly must be zero."""
    for found, spread, (mean, covariance) in zip(state, x, exact, strict=True):
        root = np.sqrt(abs(np.diag(covariance)))
        assert np.all(
            abs(spread / np.outer(units, units) - covariance) <= 1e-7 * np.outer(root, root)
        )
        size = np.linalg.norm(units * mean) + np.linalg.norm(units * root)
        assert np.linalg.norm(found - units * mean) <= 1e-7 * size


def with_gaps(dice, *shape):
    return np.where(dice.random(shape) < 0.3, np.nan, dice.normal(size=shape))


@in_python
@pytest.mark.parametrize("seed", seeds(24))
def test_readings_of_plants_that_vary(seed):
    """Some times repeat, and some lie outside the horizon."""
    dice = np.random.default_rng([20, seed])
    plant = plants.estimator(dice, True)
    n, p = plants._At(plant, 0).c.shape[::-1]
    plant |= {"drift": plants._general(dice, n, 1), "initial_state": dice.normal(size=(n, 1))}
    plant["X0"] = plant.get("X0", 0) + np.eye(n) / 9
    plant = plants.frozen(
        plant, [[], ["A", "B", "E", "Q"], ["A", "B", "E", "Q", "drift"], ["E"]][seed % 4]
    )
    outputs, times = plants.times(dice, 3), np.sort(dice.integers(-2, 19, 12)) / 8
    data, joint = with_gaps(dice, 12, p), Gaussian(plant["initial_state"], plant["X0"])
    x, now, filtered, states = np.arange(n), 0, [], []
    for s in np.union1d(outputs, times[(times >= 0) & (times <= plants.END)]):
        moved, shift, noise = plants.noisy_step(plant, now, s)
        x, now, at = joint.add(moved, x, shift, noise), s, plants._At(plant, s)
        for y in data[times == s]:
            joint.observe(joint.add(at.c, x, 0, at.r), y)
        if s in outputs:
            filtered.append(joint.of(x))
            states.append(x)
    look = plants.Disguise.draw(dice, n)
    settings = [{}, {}, {"save": [*SAVED, "Phi", "prior"]}, {"method": "exprk4", "rtol": 1e-10}, {}]
    found = lyric.kalman(
        **look.matrices(plant, "kalman", True),
        t=look.time(outputs),
        measurements=look.time(times),
        data=data,
        **{"save": SAVED} | settings[seed % 5],
    )
    compare(found.state, found.X, filtered, look.units)
    compare(found.state_smoothed, found.X_smoothed, map(joint.of, states), look.units)
    assert abs(found.log_likelihood - joint.log_likelihood) < 1e-7 * (
        abs(joint.log_likelihood) + data.size
    )


@in_python
@pytest.mark.parametrize("seed", seeds(36))
def test_diffuse_priors_exact_sensors_and_singular_noise(seed):
    """The entries have few bits, so that fractions can follow them."""
    dice = np.random.default_rng([21, seed])
    n, count = dice.integers(2, 5), 7
    a = (
        np.eye(n, k=1) + np.eye(n)
        if seed % 2
        else np.eye(n, k=1) + dice.integers(-9, 9, (n, n)) / 16
    )
    b, c = np.eye(n)[:, -1:], np.r_[np.eye(n)[:1], dice.integers(1, 9, (1, n)) / 4]
    noise, prior = (
        np.diag([float(seed % 3 > 0), 1]) / 64,
        2.0 ** dice.choice([0, 20, 33, 40] if seed % 3 else [0, 20]) * np.eye(n),
    )
    data, start = with_gaps(dice, count, 2), dice.normal(size=(n, 1))
    joint, x, filtered, states = Gaussian(rational(start), rational(prior)), np.arange(n), [], []
    for y in data:
        sensed = joint.add(rational(c), x, 0, rational(noise))
        if not np.isnan(y[0]) and joint.covariance[sensed[0], sensed[0]] == 0:
            y[0] = np.nan
        joint.observe(sensed, y)
        filtered.append(joint.of(x))
        states.append(x)
        x = joint.add(rational(a), x, 0, rational(b @ b.T))
    found = lyric.dkalman(
        a, c, R=noise, B=b, X0=prior, t=range(count), data=data, initial_state=start, save=SAVED
    )
    compare(found.state, found.X, filtered)
    compare(found.state_smoothed, found.X_smoothed, map(joint.of, states))
    assert found.log_likelihood == pytest.approx(joint.log_likelihood, rel=1e-7)
    assert all(np.linalg.eigvalsh(x)[0] >= -1e-14 * np.trace(x) for x in found.X_smoothed)


@in_python
def test_innovations_give_the_update_and_the_likelihood():
    dice = np.random.default_rng(0)
    a, c, data = dice.normal(size=(3, 3)) / 2, dice.normal(size=(2, 3)), with_gaps(dice, 600, 2)
    found = lyric.dkalman(a, c, X0=1, t=range(600), data=data, save=["X", "K", "prior"])
    ahead = np.r_[np.zeros((1, 3)), found.state[:-1] @ a.T]
    np.testing.assert_allclose(found.innovation, data - ahead @ c.T, atol=1e-12)
    np.testing.assert_allclose(found.innovation_covariance, c @ found.X_prior @ c.T + np.eye(2))
    assert not found.K.transpose(0, 2, 1)[np.isnan(data)].any()
    few = lyric.dkalman(a, c, X0=1, t=[0, 599], data=data)
    assert few.log_likelihood == pytest.approx(found.log_likelihood, rel=1e-12)
    np.testing.assert_allclose(few.K_at(300), found.K[300], atol=1e-12)


@in_python
def test_a_filter_with_a_constraint():
    """0 = x₁ − 2 x₂ leaves x₁' = −x₁ / 2 + w."""
    given = {"t": [0, 1, 2], "measurements": [0.5, 1.5], "data": [1, 2], "save": SAVED}
    small = lyric.kalman(-0.5, 1.5, initial_state=4, **given)
    pencil = {"A": [[-1, 1], [1, -2]], "B": [1, 0], "C": [1, 1], "E": np.diag([1, 0])}
    found = lyric.kalman(**pencil, initial_state=[4, 2], **given)
    assert relative(found.state_smoothed, small.state_smoothed * [1, 0.5]) < 1e-7
    with pytest.warns(UserWarning, match="initial_state does not meet"):
        path = lyric.lqr(**pencil, initial_state=[4, 0], reference=1, t=[0, 1, 2])
    small = lyric.lqr(-0.5, 1, C=1.5, initial_state=4, reference=1, t=[0, 1, 2])
    assert relative(path.state, small.state * [1, 0.5]) < 1e-7
    assert relative(path.control, small.control) + abs(path.cost / small.cost - 1) < 1e-7


@in_python
@pytest.mark.parametrize("seed", seeds(16))
def test_optimal_paths_of_plants_that_vary(seed):
    dice = np.random.default_rng([22, seed])
    plant, outputs = plants.regulator(dice), plants.times(dice, 3)
    plant = plants.frozen(plant) if seed % 4 == 0 else plant
    plant["initial_state"] = dice.normal(size=(plants._At(plant, 0).n, 1))
    state, control, cost = plants.exact_path(plant, outputs, plant["initial_state"])
    look = plants.Disguise.draw(dice, state.shape[1])
    found = lyric.lqr(**look.matrices(plant, "lqr"), t=look.time(outputs))
    assert relative(found.state, look.units * state) < 1e-7
    assert relative(found.control, control) < 1e-7
    assert found.cost == pytest.approx(cost, rel=1e-7)


@in_python
@pytest.mark.parametrize("seed", seeds(12))
def test_optimal_paths_in_steps(seed):
    dice = np.random.default_rng([23, seed])
    plant, is_held = plants.regulator(dice), seed % 2
    plant = plant if is_held else plants.frozen(plant, ["E"])
    t, step = (
        (plants.times(dice, 5), plants.held_step)
        if is_held
        else (np.arange(7.0), plants.discrete_step)
    )
    x = start = dice.normal(size=plants._At(plant, 0).n)
    records, cost, path = plants.exact_sampled_regulator(plant, t, step), 0, []
    for k, record in enumerate(records):
        path.append(np.r_[x, 1, record["feedforward"] - record["K"] @ x])
        if k + 1 < len(t):
            rows, weight = step(plant, *t[k : k + 2])
            x, cost = rows @ path[-1], cost + path[-1] @ weight @ path[-1]
    miss = x - np.ravel(plant.get("target", 0))
    cost += miss @ plant["Qf"] @ miss if "Qf" in plant else 0
    solver, more = (lyric.lqr, {"hold": t[:-1]}) if is_held else (lyric.dlqr, {})
    found = solver(**plant, t=t, initial_state=start, **more)
    assert relative(np.c_[found.state, np.ones(len(t)), found.control], path) < 1e-7
    assert found.cost == pytest.approx(cost, rel=1e-7)


@in_python
@pytest.mark.parametrize("origin", [0, 6.4e6])
def test_a_path_far_from_the_origin(origin):
    """The cost is then a small difference of large terms, and at rest it is zero."""
    plant = {"A": [[0, 1], [0, 0]], "B": [0, 1], "Qf": 2, "t": [0, 1, 50]}
    near = lyric.lqr(**plant, initial_state=[1, 0])
    aim = {"reference": [origin, 0], "target": [origin, 0]}
    far = lyric.lqr(**plant, **aim, initial_state=[origin + 1, 0])
    assert far.cost == pytest.approx(near.X[0, 0, 0], rel=1e-7)
    assert relative(far.control, near.control) < 1e-7
    assert abs(lyric.lqr(**plant, **aim, initial_state=[origin, 0]).cost) < 1e-12


@in_python
def test_python_takes_data_in_any_dress(tmp_path):
    given = {"A": [[0, 1], [0, 0]], "C": np.eye(2), "X0": 1, "t": [0, 1, 3, 4], "save": SAVED}
    given |= {"measurements": [1, 2, 2, 4], "states": ["x", "v"]}
    exact, with_none = solve(CART), np.where(np.isnan(LOG), None, LOG)
    masked = np.ma.array(np.nan_to_num(LOG), mask=np.isnan(LOG))
    for data in (
        LOG,
        masked,
        list(masked),
        with_none,
        with_none.tolist(),
        np.c_[[1, 2, 2, 4], LOG],
    ):
        found = lyric.kalman(**given, data=data)
        assert relative(found.state_smoothed[1:3], exact["state_smoothed"]) < 1e-12
    found.save("saved.h5")
    for again in (pickle.loads(pickle.dumps(found)), lyric.open("saved.h5"), lyric.open("out.h5")):
        assert again.log_likelihood == pytest.approx(exact["log_likelihood"])
        np.testing.assert_array_equal(again.readings()[1], LOG)
        assert len(again.plot(tmp_path / "picture.png").axes) == 3
    assert lyric.open("saved.h5").states == ("x", "v")
    program("export", "saved.h5", "-o", "saved.mat")


@in_python
def test_a_picture_keeps_every_reading_and_every_peak():
    t = np.arange(6001) / 100
    deviations, gains = lyric.kalman(-1, 1, t=t, measurements=t[100::100]).plot("a.png").axes
    assert len(gains.lines[0].get_xdata()) == 60
    assert set(t[99:-1:100]) | set(t[100::100]) <= set(deviations.lines[0].get_xdata())


@pytest.mark.parametrize(
    "text",
    [
        "time,x,v\n1,1.5,\n2,,0.25\n2,2,1\n4,3.5,\n",
        "time;x;v\r\n1;1,5;\r\n2;;0,25\r\n2;2;1\r\n4;3,5;\r\n;;\r\n",
        "time\tx\tv\n1\t1.5\t\n2\t\t0.25\n2\t2\t1\n4\t3.5\t\n",
        ",time,x,v\n0,1,1.5,\n1,2,,0.25\n2,2,2.0,1.0\n3,4,3.5,\n",
        '"time","x","v",\n1,1.5,NA,\n2,"",0.25,\n2,2,1,\n4,3.5,#N/A,\n',
        "# time x v\n1 1.5 nan\n2 nan 0.25\n2 2 1\n4 3.5 nan\n",
    ],
)
def test_a_log_works_as_it_is(text):
    write(text, "log.csv")
    for data in ("log.csv", "{columns: ['log.csv:x', 'log.csv:v']}"):
        found = solve(CART, f"data={data}", "time.measurements=log.csv:time")
        np.testing.assert_array_equal(found["data"], LOG)


@pytest.mark.parametrize("text", ["a,b\n,\n1,2\n,\n3,\n,4\n,\n", 'a\n""\n1\n\n3\nNA\n""\n'])
def test_a_row_without_any_value_keeps_its_place(text):
    write(text, "log.csv")
    found = solve("{equation: dkalman, matrices: {A: 1, C: 1}, data: 'log.csv:a', time: {end: 5}}")
    np.testing.assert_array_equal(found["data"][:, 0], [np.nan, 1, np.nan, 3, np.nan, np.nan])


def test_the_program_reports_resumes_and_exports():
    total = report("run", write(CART + "states: [x, v]"))["log_likelihood"]
    whole = load("case.h5")
    assert (
        total
        == whole["log_likelihood"]
        == pytest.approx(solve(CART, "time.outputs=5")["log_likelihood"])
    )
    with h5py.File("case.h5", "r+") as file:
        file["log_likelihood"][()] = np.nan
    program("run", write(CART + "states: [x, v]"), "--resume")
    assert load("case.h5")["log_likelihood"] == total
    for name in ("out.mat", "out.csv"):
        program("export", "case.h5", "-o", name)
    exported, table = (
        scipy.io.loadmat("out.mat"),
        np.genfromtxt("out.csv", delimiter=",", names=True),
    )
    assert exported["log_likelihood"] == total
    np.testing.assert_array_equal(
        exported["innovation_covariance"].T, whole["innovation_covariance"]
    )
    np.testing.assert_array_equal(table["state_smoothed_v"], whole["state_smoothed"][:, 1])
    digital = (ROOT / "config" / "digital.yaml").read_text()
    late = solve(digital, "matrices.initial_state=[1, 2]", "time.outputs=[1]")
    every = solve(digital, "matrices.initial_state=[1, 2]")
    assert (
        relative(late["state"][0], every["state"][4]) + abs(late["cost"] / every["cost"] - 1) < 1e-7
    )


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["data=[[1, 2]]"], "data is 1x2, but must be 4x2"),
        (["data=[1 2 3 4; 5 6 7 8]"], "its transpose would fit"),
        (["data=[1 2; 3 4; 5 Inf; 7 8]"], "data must be finite"),
        (["data=[1 2; 3 4; 5 t; 7 8]"], "data must be a table"),
        (["time.measurements=null"], "data needs the times"),
        (["time.measurements=[1, 2, 1, 3]"], "must ascend"),
        (["data=null", "output=null"], "2 comes twice"),
        (["data=null"], "smoothed needs a filter with data"),
        (["data=null", "output=null", "matrices.drift=[1, 0]"], "drift moves the estimate"),
        (["matrices.initial_state=[t, 0]"], "initial_state must be constant"),
        (["matrices.multiplicative=[1]"], "data cannot be combined with multiplicative"),
        (["time.periodic=true", "matrices.X0=null"], "data cannot be combined with a period"),
        (["solver.storage=low_rank"], "low_rank needs"),
        (["equation=lqr", "time.measurements=null", "matrices={A: 1, B: 1}"], "only the equations"),
        (["states=[x]"], "a list of 2 names"),
    ],
)
def test_what_cannot_work_is_refused(assignments, words):
    assert words in refusal(CART, *assignments)


def test_times_that_stand_in_for_a_sensor_get_a_warning():
    heard = program("run", write(CART), "--set", "data=[1 5; 2 5; 2 5; 4 5]").stderr
    assert "a column may be missing" in heard

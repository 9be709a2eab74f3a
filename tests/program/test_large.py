"""Low-rank storage for plants that vary, and for three dimensions."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from conftest import lyric, matrix_of, refusal, relative, solve, write

WEIGHTS = [
    "1 + 0.9*sin(9*{s})",
    "({s} > 0.6)",
    "30*({s} > 0.41 && {s} < 0.412)",
    "5*exp(-(({s} - 0.7)/0.01)^2)",
    "{s}^2",
    "1",
]


def random_terms(rng, side):
    """Diffusion, and terms that do not commute with it: wind, a second material, a far coupling."""
    n, eye = side * side, sp.identity(side)
    second = sp.diags([1, -2, 1], [-1, 0, 1], (side, side)) * side**2
    wind = sp.diags([-1, 1], [-1, 1], (side, side)) * side * rng.uniform(1, 10)
    gradient = sp.kron(eye, sp.diags([-1, 1], [0, 1], (side, side))) * side
    material = -gradient.T @ sp.diags(1.0 * (rng.random(n) < 0.5)) @ gradient
    far = sp.random(n, n, 0.5 / n, random_state=rng) * 10
    others = [sp.kron(wind, eye), material, far - far.T]
    chosen = rng.permutation(3)[: rng.integers(0, 3)]
    return [sp.kronsum(second, second), *(others[k] for k in chosen)]


def random_plant(seed, side=9):
    rng, n = np.random.default_rng(seed), side * side
    horizon = 10 ** rng.uniform(-2, 0)
    speed, start = 10.0 ** rng.integers(-4, 5), rng.choice([0, 3]) * horizon
    s = f"((t*{speed} - {start})/{horizon})"
    terms = random_terms(rng, side)
    unit = sp.diags(10.0 ** (rng.integers(-4, 5, n) * (rng.random() < 0.25)))
    inverse = sp.diags(1 / unit.diagonal())
    equation = rng.choice(["lqr", "kalman", "lyapunov"])
    data = {f"A{k}": (inverse @ m @ unit * speed).tocsc() for k, m in enumerate(terms)}
    data["B"] = inverse @ (rng.random((n, rng.integers(1, 3))) < 0.3) * speed**0.5
    data["C"] = (rng.random((1, n)) < 0.3) @ unit * speed**0.5
    data["L"] = (unit if equation == "lqr" else inverse) @ rng.normal(size=n)
    data["E"] = (inverse @ sp.diags([0.2, 1, rng.choice([0.2, -0.1])], [-1, 0, 1], (n, n))) @ unit
    scipy.io.savemat("p.mat", data)
    weights = [WEIGHTS[0], *rng.choice(WEIGHTS, len(terms) - 1)]
    parts = [f"{{file: 'p.mat:A{k}', scale: '{w.format(s=s)}'}}" for k, w in enumerate(weights)]
    first, last = start / speed, (start + horizon) / speed
    drift = f"{{sum: [{', '.join(parts)}]}}"
    if rng.random() < 0.25:
        samples = [f"{{sum: [p.mat:A0, 'p.mat:A{k}']}}" for k in rng.integers(0, len(terms), 5)]
        times = np.linspace(first, last, 5).tolist()
        drift = f"{{times: {times}, samples: [{', '.join(samples)}]}}"
    mass = rng.choice(["null", "null", "p.mat:E", f"{{file: 'p.mat:E', scale: '2 + cos(5*{s})'}}"])
    return f"""
equation: {equation}
matrices:
  A: {drift}
  B: p.mat:B
  C: {"null" if equation == "lyapunov" else "p.mat:C"}
  E: {mass}
  {"Qf" if equation == "lqr" else "X0"}: {rng.choice(["zero", "{factor: 'p.mat:L'}"])}
time: {{start: {first}, end: {last}, outputs: {rng.choice([2, 8, 50])}}}
solver: {{rtol: {10.0 ** rng.integers(-7, -2)}}}
"""


def error_in_rtols(config):
    low = solve(config, "solver.storage=low_rank")
    rtol = float(config.split("rtol: ")[1].split("}")[0])
    dense = solve(config, "solver.storage=dense", f"solver.rtol={rtol / 30}")
    found = {"X": low["V"] @ low["Y"] @ low["V"].T, "K": low.get("K")}
    errors = [
        relative(found[name][k], exact)
        for name in {"X", "K"} & set(dense)
        for k, exact in enumerate(dense[name])
        if exact.any()
    ]
    return max(errors) / rtol, low["rank"]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.release_only) for k in range(1, 10))]
)
def test_low_rank_and_dense_storage_agree_on_varying_plants(seed):
    assert error_in_rtols(random_plant(seed))[0] < 10


def test_a_pulse_that_alone_leads_out_of_the_space():
    """State 1 is filled, and for an instant turned into state 40: by a quarter turn."""
    turn = sp.csc_matrix(([-1.0, 1], ([0, 39], [39, 0])), (60, 60))
    scipy.io.savemat("p.mat", {"T": turn, "L": np.eye(60, 1)})
    found = solve("""
equation: lyapunov
matrices:
  A: {sum: [-1, {file: 'p.mat:T', scale: 'pi/2*1e5*(t > 0.3 && t < 0.30001)'}]}
  X0: {factor: 'p.mat:L'}
time: {end: 1, outputs: 2}
solver: {storage: low_rank}
""")
    exact = np.diag(np.exp(-2) * np.eye(60)[39])
    assert relative(found["V"] @ found["Y"][-1] @ found["V"].T, exact) < 1e-7
    assert found["rank"] < 10


def test_what_low_rank_storage_cannot_take_is_named():
    config = "{equation: lyapunov, matrices: {A: -1, B: [1, 2]}, time: {end: 1}}"
    for assignment, words in [
        ("matrices.A=[[t, 1], [0, 1]]", "a sum of"),
        ("matrices.E=[[2, t], [0, 1]]", "E to vary in time only through its scale"),
        ("matrices.E=t - 0.3", "E must stay invertible"),
    ]:
        assert words in refusal(config, assignment, "solver.storage=low_rank")


def test_the_generators_of_the_cube():
    second = sp.diags([1, -2, 1], [-1, 0, 1], (3, 3)) * 16
    first = sp.diags([-1, 1], [-1, 1], (3, 3)) * 2
    z, y, x = (axis.ravel() for axis in np.meshgrid(*[np.arange(1, 4) / 4] * 3, indexing="ij"))
    exact = sp.kronsum(sp.kronsum(second, second), second) - sp.diags(x * z)
    for wind, outer, inner in [(y, 9, 1), (2 + 0 * x, 3, 3), (z - x, 1, 9)]:
        exact -= sp.diags(wind) @ sp.kron(sp.identity(outer), sp.kron(first, sp.identity(inner)))
    found = matrix_of("{fdm_3d_matrix: {n0: 3, fx: y, fy: 2, fz: z - x, g: x*z}}", 27, 27)
    assert relative(found, exact.toarray()) < 1e-15
    assert relative(matrix_of("{fdm_3d_vector: {n0: 3, f: x + y/z}}", 1, 27), x + y / z) < 1e-15
    flat = "{equation: lyapunov, matrices: {A: {fdm_2d_matrix: {n0: 2, g: z}}}, time: {end: 1}}"
    assert "x and y" in lyric("run", write(flat), status=2).stderr

"""The paper's Experiment 3, and the acceptance cases where they are at hand."""

import subprocess
import sys

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, SHARED, relative, report, solve
from scipy.integrate import solve_ivp

pytestmark = pytest.mark.release_only
EXPERIMENT = ROOT / "config" / "advection-diffusion.yaml"
FOLDERS = ". accuracy control data descriptor discrete files framework large trust"


@pytest.mark.parametrize(
    ("end", "steps", "errors"),
    [
        (0.05, 16, {"exprb2": 1.015e-6, "exprb3": 1.885e-7, "bdf1": 6.106e-3, "bdf2": 2.468e-3}),
        (0.05, 32, {"exprb2": 2.073e-7, "exprb3": 2.183e-8, "bdf1": 2.087e-3, "bdf2": 2.528e-4}),
        (0.05, 64, {"exprb2": 4.667e-8, "exprb3": 2.574e-9}),
        (0.1, 100, {"exprb2": 8.6e-13, "bdf1": 5.594e-8, "bdf2": 2.359e-9}),
    ],
)
def test_errors_of_experiment_3(end, steps, errors):
    table = report(
        "compare", EXPERIMENT, "--methods", ",".join(errors), "--steps", steps,
        "--reference", "flow", "--set", f"time={{end: {end}, outputs: 2}}",
    )  # fmt: skip
    assert {row["method"]: row["error"] for row in table["rows"]} == pytest.approx(
        errors, rel=0.05, abs=0
    )


@pytest.mark.parametrize("solver", ["{}", "{method: cvode, rtol: 1e-10}"])
def test_traces_of_experiment_3(solver):
    traces = solve(EXPERIMENT.read_text(), f"solver={solver}", "time.outputs=3")["trace"]
    assert traces == pytest.approx(
        [400, 3.34886610246, 3.34738174578], rel=1e-10 if "cvode" in solver else 3e-12
    )


@pytest.mark.skipif(not (SHARED / "check-cases").exists(), reason="../shared is not here")
@pytest.mark.parametrize("folder", FOLDERS.split())
def test_acceptance_cases(folder):
    cases = SHARED / "cases"
    names = [path.relative_to(cases).with_suffix("") for path in (cases / folder).glob("*.yaml")]
    assert names
    done = subprocess.run(
        [sys.executable, SHARED / "check-cases", PROGRAM, *names], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_a_sensor_outage_against_scipy_piece_by_piece():
    config = """
equation: kalman
matrices: {A: [[0, 1], [-1, -0.1]], C: ["1 - (t > 1 && t < 2)", 0], R: 0.1, X0: identity}
time: {end: 3, outputs: [1, 1.5, 2, 3]}
"""
    a, x, found = np.array([[0, 1], [-1, -0.1]]), np.eye(2), solve(config)

    def slope(_, y, on):
        x = y.reshape(2, 2)
        return (a @ x + x @ a.T + np.eye(2) - on * np.outer(x[0], x[0]) / 0.1).ravel()

    for k, (start, end, on) in enumerate([(0, 1, 1), (1, 1.5, 0), (1.5, 2, 0), (2, 3, 1)]):
        x = solve_ivp(
            slope, (start, end), x.ravel(), "DOP853", args=(on,), rtol=1e-12, atol=1e-14
        ).y[:, -1]
        assert relative(found["X"][k].ravel(), x) < 1e-7
    assert found["X"][1, 0, 0] == pytest.approx(1.23421434, rel=1e-7)
    assert not found["K"][1].any()

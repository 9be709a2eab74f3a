"""Solving from Octave."""

import os
import signal
import subprocess
import time
from pathlib import Path

import lyric
import numpy as np
import pytest
import scipy.io
from conftest import ROOT, relative

pytestmark = [pytest.mark.release_only, pytest.mark.complete]
ENVIRONMENT = os.environ | {"OCTAVE_PATH": str(ROOT / "build" / "octave")}
PLANT = "A = [0 1 0; -2 -1 1; 1 0 -3]; B = [0 1; 1 0; 0 2]; t = 0:0.5:3;"
A, B = np.array([[0, 1, 0], [-2, -1, 1], [1, 0, -3]]), np.array([[0, 1], [1, 0], [0, 2]])
T = np.linspace(0, 3, 7)


def octave(code):
    """The variables that the code leaves."""
    command = ["octave", "-qf", "--eval", f"{PLANT} {code}; save -v6 found.mat"]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == 0, done.stderr
    return scipy.io.loadmat("found.mat", simplify_cells=True)


def time_first(stack):
    return np.moveaxis(stack, -1, 0)


def test_closed_forms():
    found = octave("""
        a = lyric.lqr(0, 1, 't', t); b = lyric.kalman(0, 1, 4, 't', t);
        c = lyric.riccati(0, 1, 'X0', 2, 't', t);
        d = lyric.lyapunov(-1, [], 'B', 3, 'E', 2, 't', t);
        p = lyric.phi(-1, 3, 1, 0.5)""")
    assert relative(found["a"]["K"], np.tanh(3 - T)) < 1e-13
    assert relative(found["b"]["K"], 2 * np.tanh(2 * T)) < 1e-13
    assert relative(found["c"]["X"], 2 / (1 + 2 * T)) < 1e-13
    assert relative(found["d"]["X"], -2.25 * np.expm1(-T)) < 1e-13
    assert found["p"] == pytest.approx(-3 * np.expm1(-1), rel=1e-14)
    np.testing.assert_array_equal(found["a"]["t"], T)


def test_steady_states_tracking_and_readings_have_their_closed_forms():
    found = octave("""
        a = lyric.lqr(1, 1, 3);
        b = lyric.lqr(0, 1, 't', t, 'reference', 2, 'save', {'K', 'Phi', 'L'});
        c = lyric.kalman(0, 1, 0, 1, 't', 0:3, 'X0', 1, 'measurements', 1:3)""")
    assert found["a"]["K"] == pytest.approx(3, rel=1e-14)
    assert relative(found["b"]["feedforward"], 2 * np.tanh(3 - T)) < 1e-8
    assert relative(found["b"]["Phi"], 1 / np.cosh(3 - T)) < 1e-8
    assert relative(found["b"]["L"], np.sqrt(np.tanh(3 - T))) < 1e-8
    assert relative(found["c"]["X"], 1 / np.arange(1, 5)) < 1e-14


@pytest.mark.parametrize("storage", ["dense", "low_rank"])
def test_a_weighted_sum_here_and_in_python(storage):
    found = octave(f"""
        m = lyric.weighted_sum({{sparse(A), A'}}, @(t) [1, sin(t)]);
        s = lyric.lqr(m, B, 'C', [1 2 3], 't', t, 'storage', '{storage}'); clear m""")
    exact = lyric.lqr(lambda t: A + np.sin(t) * A.T, B, C=[1, 2, 3], t=T).K
    drift = lyric.weighted_sum([A, A.T], lambda t: [1, np.sin(t)])
    assert relative(time_first(found["s"]["K"]), exact) < 1e-7
    assert relative(lyric.lqr(drift, B, C=[1, 2, 3], t=T, storage=storage).K, exact) < 1e-7
    with pytest.raises(ValueError, match="weights of A"):
        lyric.lqr(lyric.weighted_sum([A, A.T], np.sin), B, C=[1, 2, 3], t=T, storage=storage)


def test_every_form_of_a_matrix():
    found = octave("""
        s = lyric.lqr(@(t) sparse(A * cos(t)), lyric.samples([0 1 3], cat(3, B, 2*B, -B), 'cubic'),
                      @(t) 1 + t, lyric.samples([0 2], [1 4], 'hold'), 't', t,
                      'C', int8([1 0 2; 0 1 0]), 'E', sparse(diag([1 2 3])), 'Qf', lyric.factor(B));
        low = lyric.lyapunov(sparse(A), 'B', single(B), 't', t, 'storage', 'low_rank');
        x = low.V * low.Y(:, :, end) * low.V'""")
    twin = lyric.lqr(
        lambda t: A * np.cos(t),
        lyric.samples([0, 1, 3], [B, 2 * B, -B], "cubic"),
        lambda t: (1 + t) * np.eye(2),
        lambda t: np.eye(2) * (1 if t < 2 else 4),
        t=T,
        C=[[1, 0, 2], [0, 1, 0]],
        E=np.diag([1, 2, 3]),
        Qf=B @ B.T,
    )
    assert relative(time_first(found["s"]["K"]), twin.K) < 2e-7
    assert relative(found["x"], lyric.lyapunov(A, B @ B.T, t=T).X[-1]) < 2e-7


def test_errors_and_warnings_are_octaves():
    calls = {
        "lyric.lqr(A, B', 't', t)": "lyric:input B is 2x3",
        "lyric.lqr(A * i, B, 't', t)": "lyric:input A must be",
        "lyric.lqr(A, B, 't', 3)": "lyric:input t must",
        "lyric.lqr(A, B, 't', t, 'X0', 1)": "lyric:input X0 is no matrix",
        "lyric.lqr(A, B, 't', t, 'G', 1)": "lyric:input each name",
        "lyric.lqr(A, B, 't')": "lyric:input lyric.lqr takes",
        "lyric.lqr(A, B, 't', t, 'method', 'rk4')": "lyric:input method must",
        "lyric.lqr(@(t) A(1:end - (t > 1), :), B, 't', t)": "lyric:input A has another size",
        "lyric.lqr(@(t) A(1 + 99 * (t > 1)), B, 't', t)": "Octave:index-out-of-bounds",
        "lyric.riccati(0, -1, 1, 't', t)": "lyric:failed finite escape time",
        "lyric.discretize(A, B, 't', t, 'W', A)": "lyric:input W must be symmetric",
        "lyric.run('none.yaml')": "lyric:input none.yaml",
    }
    found = octave(
        "said = {};"
        + "".join(
            f"try, {call}; catch e, said{{end + 1}} = [e.identifier ' ' e.message]; end;"
            for call in calls
        )
        + """clear e; [partial, why] = lyric.riccati(0, -1, 1, 't', t);
        lyric.kalman(eye(2), [1 -1], diag([3 0.7]), 'X0', 1, 't', [0 48]); [~, id] = lastwarn()"""
    )
    assert [s[: len(w)] for s, w in zip(found["said"], calls.values(), strict=True)] == [
        *calls.values()
    ]
    assert relative(found["partial"]["X"], np.tan(T[:4])) < 1e-7
    assert "blows up" in found["why"]
    assert found["id"] == "lyric:accuracy"


def test_a_config_and_the_help_texts():
    config = ROOT / "config" / "cart-pole.yaml"
    names = sorted(path.stem for path in (ROOT / "octave" / "+lyric").glob("*.m"))
    found = octave(
        f"s = lyric.run('{config}', 'output.save=K'); texts = {{}};"
        + "".join(f"texts{{end + 1}} = get_help_text('lyric.{name}');" for name in names)
    )
    assert "X" not in found["s"]
    assert relative(found["s"]["K"].T, lyric.run(config).K[:, 0]) < 1e-12
    for name, text in zip(names, found["texts"], strict=True):
        assert f"lyric.{name}" in text or name == "options"


def test_slips_are_named_and_an_empty_list_has_no_readings():
    found = octave("""
        none = lyric.kalman(0, 1, 't', t, 'measurements', t(t > 9)); first = lastwarn();
        lyric.kalman(0, 1, 't', t, 'measurements', 2); second = lastwarn();
        try, lyric.kalman(0, 1, 'P0', 1); catch fault, third = fault.message; end
        try, lyric.lqr(0, 1, 'qf', 1); catch fault, fourth = fault.message; end; clear fault""")
    assert relative(found["none"]["X"], T) < 1e-13
    assert "no measurement" in found["first"]
    assert "one reading" in found["second"]
    assert found["third"].endswith("mean X0?")
    assert found["fourth"].endswith("mean Qf?")


def test_ctrl_c_leaves_none_of_the_memory_of_a_steady_solve():
    code = """a = randn(1200); b = randn(1200, 300); lyric.lqr(a(1:300, 1:300), 1);
        status = @() fileread('/proc/self/status');
        used = @() str2double(regexp(status(), 'VmSize:\\s*(\\d+)', 'tokens'){1});
        before = used(); unwind_protect, disp(1); fflush(stdout); lyric.lqr(a, b); disp(1e9);
        unwind_protect_cleanup, disp(used() - before); end"""
    command = ["octave-cli", "-qf", "--eval", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        assert process.stdout.readline() == "1\n"
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert float(process.communicate(timeout=200)[0]) < 100_000  # kB; its pools have 138,000


def test_ctrl_c_stops_a_solve_that_would_take_hours():
    code = """unwind_protect, disp(1); fflush(stdout);
        lyric.lqr(A, B, 't', t, 'method', 'bdf2', 'steps', 2^31 - 1);
        unwind_protect_cleanup, s = lyric.lqr(0, 1, 't', [0 99]); disp(s.K(1)); end"""
    command = ["octave-cli", "-qf", "--eval", PLANT + code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            assert process.stdout.readline() == "1\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert float(process.communicate(timeout=60)[0]) == 1
        finally:
            process.kill()


def test_a_tableau_is_a_struct_or_a_file():
    found = octave(f"""
        last = struct('c', 1, 'terms', struct('phi', {{3, 4}}, 'weights', {{[16 -2], [-48 12]}}));
        m = struct('name', 'mine', 'family', 'rosenbrock', 'order', 4);
        m.stages = [struct('c', 0.5, 'terms', []), ...
                    struct('c', 1, 'terms', struct('phi', 1, 'weights', 1)), last];
        own = lyric.lqr(A, B, 't', t, 'steps', 6, 'method', m);
        named = lyric.lqr(A, B, 't', t, 'steps', 6, 'method', 'exprb4');
        file = lyric.lqr(A, B, 't', t, 'method', '{ROOT}/config/methods/krogstad.yaml');
        m.stages(2).c = 2;
        try, lyric.lqr(A, B, 't', t, 'method', m); catch e, message = e.message; end; clear e""")
    assert relative(found["own"]["X"], found["named"]["X"]) < 1e-12
    assert (found["own"]["method"], found["file"]["method"]) == ("mine", "krogstad")
    assert relative(time_first(found["file"]["X"]), lyric.lqr(A, B, t=T).X) < 1e-7
    assert found["own"]["seconds"] > 0 and found["own"]["products"] > 0
    assert found["message"].startswith("stage U3: c must be")


def test_general_terms_have_their_closed_forms():
    found = octave("""
        a = lyric.lyapunov(0, 'X0', 2, 't', t, 'nonlinear', @(t, X) -2 * t * X^2);
        sampled = lyric.samples([0 3], cat(3, 0, 1));
        noises = {{0.6, [0.8 0; 0 0.8]}, cat(3, eye(2), zeros(2)), {@(t) t / 3, 0}, {0, sampled}};
        for k = 1:4
          s = lyric.lyapunov(zeros(2), 'X0', 1, 't', t, 'multiplicative', noises{k});
          growth(k) = log(s.X(2, 2, end));
        end
        clear noises
        try, lyric.lyapunov(A, 1, 't', t, 'nonlinear', @(t, X) 1); catch e, shape = e.message; end
        try, lyric.lqr(A, B, 't', t, 'multiplicative', {B}); catch e, noise = e.message; end
        clear e""")
    assert relative(found["a"]["X"], 2 / (1 + 2 * T**2)) < 1e-7
    np.testing.assert_allclose(found["growth"], [3, 3, 1, 1], rtol=1e-7)
    assert "3x3" in found["shape"] and "3x3 like A" in found["noise"]


def test_discrete_time_a_hold_and_a_period():
    found = octave("""
        a = lyric.dlqr(A / 4, B, 't', 0:6, 'reference', [1 2 3]);
        b = lyric.dkalman(A / 4, B', 'save', {'X', 'prior'}); c = lyric.dlyapunov(0.5, 3);
        d = lyric.lqr(A, B, 't', t, 'hold', lyric.every(0.5));
        e = lyric.kalman(A, B', 'measurements', lyric.every(0.5));
        f = lyric.lqr(@(t) A * sin(t), B, 't', t, 'periodic', true);
        g = lyric.discretize(A, B, 't', [0 1 3], 'W', 2)""")
    intervals = lyric.discretize(A, B, t=[0, 1, 3], W=2)
    tracking = lyric.dlqr(A / 4, B, t=range(7), reference=[1, 2, 3])
    pairs = [
        (found["a"]["feedforward"].T, tracking.feedforward),
        (found["b"]["X_prior"], lyric.dkalman(A / 4, B.T, save="prior").X_prior[0]),
        (found["c"]["X"], 4),
        (time_first(found["d"]["K"]), lyric.lqr(A, B, t=T, hold=T[:-1]).K),
        (found["e"]["K"], lyric.kalman(A, B.T, measurements=lyric.every(0.5)).K[0]),
        (time_first(found["f"]["K"]), lyric.lqr(lambda t: A * np.sin(t), B, t=T, periodic=True).K),
        *((time_first(found["g"][name]), intervals[name]) for name in "ABWQSR"),
    ]
    for ours, theirs in pairs:
        assert relative(ours, theirs) < 1e-7


def test_a_singular_mass_matrix():
    found = octave("s = lyric.lyapunov([-1 1; 1 -2], 'B', [1; 0], 'E', diag([1 0]))")["s"]
    assert (found["index"], found["finite_modes"]) == (1, 1)
    assert relative(found["X"], [[1, 0.5], [0.5, 0.25]]) < 1e-7


def test_data_and_an_optimal_path():
    found = octave("""
        a = lyric.kalman(A, B', 't', t, 'measurements', [1 1 2], 'data', [1 2; NaN 3; 4 5], ...
                         'drift', [1 0 2], 'save', {'smoothed'});
        b = lyric.lqr(A, B, 't', t, 'initial_state', [1 2 3])""")
    given = {"measurements": [1, 1, 2], "data": [[1, 2], [np.nan, 3], [4, 5]], "drift": [1, 0, 2]}
    a, b = (
        lyric.kalman(A, B.T, t=T, save="smoothed", **given),
        lyric.lqr(A, B, t=T, initial_state=[1, 2, 3]),
    )
    assert relative(found["a"]["state_smoothed"].T, a.state_smoothed) < 1e-12
    assert relative(found["b"]["state"].T, b.state) < 1e-12
    totals = found["a"]["log_likelihood"], found["b"]["cost"]
    np.testing.assert_allclose(totals, [a.log_likelihood, b.cost])


def test_poles_and_the_advice_for_three_results():
    found = octave("""
        a = lyric.lqr([0 1; 0 0], [0; 1], diag([1 0])); d = lyric.dlqr(2, 1, 0);
        try, [K, S, P] = lyric.lqr(A, B); catch fault, message = fault.message; end; clear fault""")
    assert found["a"]["poles"] == pytest.approx(np.array([-1 - 1j, -1 + 1j]) / 2**0.5, rel=1e-10)
    assert found["d"]["poles"] == pytest.approx(0.5, rel=1e-10)
    assert "use s.K, s.X and s.poles" in found["message"]


def test_the_gain_between_the_outputs():
    found = octave("""
        s = lyric.lqr(0, 1, 't', [0 3], 'reference', 2, 'between', true);
        [k, feedforward] = lyric.K_at(s, t);
        wide = lyric.K_at(lyric.lqr(@(t) A * cos(t), B, 't', [0 3], 'between', true), t);
        try, lyric.K_at(s, 3.1); catch fault, outside = fault.message; end
        try, lyric.K_at(lyric.lqr(A, B, 't', t), 1); catch fault, plain = fault.message; end
        clear fault""")
    assert relative(found["k"], np.tanh(3 - T)) < 1e-7
    assert relative(found["feedforward"], 2 * np.tanh(3 - T)) < 1e-7
    assert relative(time_first(found["wide"]), lyric.lqr(lambda t: A * np.cos(t), B, t=T).K) < 2e-7
    assert "horizon [0, 3]" in found["outside"]
    assert "'between', true" in found["plain"]


def test_strings_as_matlab_has_them():
    """Octave has no such class, so a small one stands in for it."""
    Path("@string").mkdir()
    methods = {
        "string": "s = string(text)\n s = class(struct('text', {cellstr(text)}), 'string');",
        "cellstr": "c = cellstr(s)\n c = s.text;",
    }
    for name, text in methods.items():
        Path(f"@string/{name}.m").write_text(f"function {text}\nend\n")
    config = ROOT / "config" / "cart-pole.yaml"
    found = octave(f"""
        a = lyric.lqr(0, lyric.samples([0 3], [1 1], string('hold')), string('t'), t, ...
                      string('method'), string('dop853'), string('save'), string({{'K', 'L'}}));
        d = lyric.discretize(0, 2, string('t'), [0 1]);
        r = lyric.run(string('{config}'), string('time.outputs=3'))""")
    assert relative(found["a"]["K"], np.tanh(3 - T)) < 1e-7
    assert found["a"]["method"] == "dop853"
    assert "L" in found["a"]
    assert found["d"]["B"] == pytest.approx(2)
    assert len(found["r"]["t"]) == 3

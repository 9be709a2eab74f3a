"""Files with several matrices: archives, structs, groups and tables, and what `model` takes."""

import gzip
import io
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from conftest import load, lyric, matrix_of, refusal, relative, solve, write
from test_readers import M, check, octave, refused

A, B = np.array([[-1.0, 2], [0.5, -3]]), np.array([[1.0], [4]])
E = np.array([[2.0, 1], [0, 3]])


def config(model, more="", equation="lqr"):
    return f"equation: {equation}\nmodel: {model}\nmatrices: {{{more}}}\ntime: {{end: 1}}\n"


def run(*arguments):
    return lyric("run", write(config(*arguments)), "-o", "out.h5", "--force")


def check_model(model, **matrices):
    assert "warning" not in run(model).stderr
    found = load("out.h5")["K"]
    written_out = ", ".join(f"{name}: {m.tolist()}" for name, m in matrices.items())
    assert relative(found, solve(config("null", written_out))["K"]) < 1e-12


def as_version_7_3(name, banner=b"saved by something else"):
    with Path(name).open("r+b") as file:
        file.write(banner.ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(save):
    save("m.npz", A=A, B=B[:, 0], E=np.asfortranarray(E), note=np.array("text"))
    check_model("m.npz", A=A, B=B, E=E)
    check("m.npz:E", E)
    assert "A, B, E, note" in refused("m.npz")
    save("one.npz", M)
    check("one.npz")
    content = Path("one.npz").read_bytes()
    write(content[:100] + bytes([content[100] ^ 1]) + content[101:], "flipped.npz")
    write(content[:-30], "cut.npz")
    assert "damaged" in refused("flipped.npz")
    assert "damaged" in refused("cut.npz")


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(kind):
    for value in (M, 0 * M):
        scipy.sparse.save_npz("m.npz", scipy.sparse.coo_matrix(value).asformat(kind))
        check("m.npz", value)


def test_sparse_npz_in_blocks_and_with_the_coordinates_in_one_array():
    wide = np.kron(M, [[1, 2, 3], [0, 5, 6]])
    scipy.sparse.save_npz("m.npz", scipy.sparse.bsr_matrix(wide, blocksize=(2, 3)))
    check("m.npz", wide)
    parts = {"format": b"coo", "shape": M.shape, "data": M[M != 0]}
    np.savez("m.npz", coords=np.nonzero(M), **parts)
    check("m.npz")
    np.savez("m.npz", coords=np.add(np.nonzero(M), 1), **parts)
    assert "damaged" in refused("m.npz")


@pytest.mark.release_only
@pytest.mark.parametrize("name", ["m.npz", "m.mat"])
def test_a_sparse_matrix_may_have_more_entries_than_any_has_rows(name):
    n = 3200
    rows, starts = np.tile(np.arange(n, dtype="u2"), n), n * np.arange(n + 1)
    if name == "m.npz":
        np.savez(name, format=b"csc", shape=(n, n), data=rows % 2 == 0, indices=rows, indptr=starts)
    else:
        with h5py.File(name, "w", userblock_size=512) as file:
            file.create_group("S").update(data=np.uint8(rows % 2 == 0), ir=rows, jc=starts)
            file["S"].attrs.update(MATLAB_sparse=n, MATLAB_class=np.bytes_("double"))
        as_version_7_3(name)
    assert f"B is {n}x{n}, but" in refusal(config("null", f"A: [[1]], B: {name}"))


def test_a_quoted_cell_may_have_a_line_break():
    log = '"time\nin s",v,note\n0,2,"a ""long""\n\n# story, 5"\n1,4,12" disk\n2,8,"x\n"\n'
    check(f'"{write(log, "log.csv")}:v"', [[2, 4, 8]])


@pytest.mark.parametrize("place", ["C", "A"])
def test_a_column_of_numbers_is_the_samples_of_a_multiple_of_the_identity(place):
    write("t,v\n0,-2\n1,0\n2,-3\n", "log.csv")
    given = config("null", "A: [[0, 1], [2, 0]], C: 1, X0: [[1, 0], [0, 2]]", "kalman")
    found, exact = (
        solve(given, f"matrices.{place}={{times: [0, 1, 2], samples: {samples}}}")["X"]
        for samples in ('"log.csv:v"', "[[[-2, 0], [0, -2]], [[0, 0], [0, 0]], [[-3, 0], [0, -3]]]")
    )
    assert relative(found, exact) < 1e-9


@pytest.mark.parametrize("row", ["pi,2*pi", "sqrt(2),-pi/2", "-pi,1e-3*exp(1)"])
def test_a_first_row_of_formulas_is_no_header(row):
    assert "line 1, field 1" in refused(write(f"{row}\n1,2\n3,4\n", "m.csv"))
    check(write("sin,cos,pi\n1.5,-2,0\n4,0.25,-6e-3\n", "m.csv"))


def test_an_empty_cell_is_not_told_to_become_zero():
    assert refused(write("1,2,3\n4,,6\n7,8,9\n", "m.csv")).endswith("the cell is empty\n")


def test_gzip():
    text = io.BytesIO()
    scipy.io.mmwrite(text, scipy.sparse.coo_matrix(M))
    halves = text.getvalue()[:30], text.getvalue()[30:]
    check(write(gzip.compress(halves[0]) + gzip.compress(halves[1]), "m.mtx.gz"))
    assert "banner" in refused(write(gzip.compress(b"1 1 1\n"), "bare.mtx.gz"))
    assert "truncated" in refused(write(gzip.compress(text.getvalue())[:-5], "cut.gz"))
    assert "no numbers" in refused(write(gzip.compress(b""), "empty.gz"))


def test_what_would_expand_too_far_is_refused():
    assert "too large" in refused(write(gzip.compress(b"0" * 10**7) * 100, "bomb.gz"))
    np.savez_compressed("bomb.npz", M)
    content = bytearray(Path("bomb.npz").read_bytes())
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 4 * 10**9)
    assert "too large" in refused(write(bytes(content), "bomb.npz"))


def test_a_spreadsheet_or_an_object_is_told_how_to_save():
    with zipfile.ZipFile("m.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    assert ".csv" in refused("m.xlsx")
    plant = scipy.io.matlab.MatlabObject(np.array([[(A,)]], dtype=[("a", object)]), "ss")
    scipy.io.savemat("m.mat", {"sys": plant})
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["sys"] = np.ones((1, 6), "uint32")
        file["sys"].attrs["MATLAB_object_decode"] = 3
    as_version_7_3("new.mat")
    for name in ("m.mat", "new.mat"):
        assert "dssdata" in refused(name)
        assert "dssdata" in refused(f"{name}:sys")
        assert "dssdata" in refusal(config(f"{name}:sys"))


@pytest.mark.parametrize("compress", [False, True])
def test_structs(compress):
    large = np.arange(30000.0).reshape(100, 300)
    plant = {"name": "pump", "log": large, "A": A, "B": scipy.sparse.csc_matrix(B), "E": []}
    scipy.io.savemat("m.mat", {"all": {"sys": plant}, "M": M}, do_compression=compress)
    check_model("m.mat:all.sys", A=A, B=B)
    check("m.mat:all.sys.A", A)
    check("m.mat")
    assert "all.sys.A" in refusal(config("m.mat"))
    assert "STRUCT.FIELD" in refused("m.mat:all")


def test_a_field_that_is_shorter_than_it_claims_is_refused():
    scipy.io.savemat("m.mat", {"s": {"A": np.ones((7, 7))}})
    content = Path("m.mat").read_bytes().replace(struct.pack("<2i", 7, 7), struct.pack("<2i", 8, 8))
    assert "damaged" in refused(write(content, "m.mat") + ":s.A")


@pytest.mark.complete
def test_structs_of_octave():
    octave("""s.cell = {1, struct('A', 5)}; s.A = [-1 2; 0.5 -3]; s.B = [1; 4]; s.E = [];
              E = 7; save m.txt s E; save -v7 m.mat s E; save -z m.gz s E""")
    for name in ("m.txt", "m.mat", "m.gz"):
        check_model(f"{name}:s", A=A, B=B)


def test_version_7_3_with_any_banner_and_a_struct():
    with h5py.File("m.mat", "w", userblock_size=512) as file:
        file.update({"M": M.T, "sys/A": A.T, "sys/B": B.T, "sys/E": np.zeros(2, "uint64")})
        file["sys/E"].attrs["MATLAB_empty"] = 1
        file["mask"], file["word"] = (M.T > 0).astype("uint8"), np.ones((3, 1), "uint16")
        file["mask"].attrs["MATLAB_int_decode"], file["word"].attrs["MATLAB_int_decode"] = 1, 2
    as_version_7_3("m.mat")
    check("m.mat:M")
    check("m.mat:mask", M > 0)
    check("m.mat:sys.A", A)
    check_model("m.mat:sys", A=A, B=B)
    assert "not a numeric" in refused("m.mat:word")


def test_a_complex_sparse_matrix_in_version_4_is_refused():
    scipy.io.savemat("m.mat", {"A": scipy.sparse.csc_matrix(A + 1j * E)}, format="4")
    assert "complex" in refused("m.mat")


def test_a_group_is_a_model():
    with h5py.File("m.h5", "w") as file:
        file.update({"plants/one/A": A, "plants/one/B": B, "plants/one/E": E, "E": A})
    for group in ("/plants/one", "plants/one/"):
        check_model(f"m.h5:{group}", A=A, B=B, E=E)


@pytest.mark.parametrize("kind", ["external", "dangling", "group", "virtual"])
def test_a_mass_matrix_that_does_not_open_is_not_absent(kind):
    with h5py.File("mass.h5", "w") as file:
        file["E"] = E
    with h5py.File("m.h5", "w") as file:
        file.update(A=A, B=B)
        if kind == "virtual":
            layout = h5py.VirtualLayout((2, 2), float)
            layout[:] = h5py.VirtualSource("mass.h5", "E", (2, 2))
            file.create_virtual_dataset("E", layout)
        elif kind == "group":
            file["E/data"] = E
        else:
            links = {"external": h5py.ExternalLink("mass.h5", "E"), "dangling": h5py.SoftLink("/x")}
            file["E"] = links[kind]
    if kind == "virtual":
        check_model("m.h5", A=A, B=B, E=E)
        Path("mass.h5").unlink()
    assert "m.h5:E: /E" in refusal(config("m.h5"))


def test_lower_case_names():
    scipy.io.savemat("m.mat", {"a": A, "b": B, "e": E})
    check_model("m.mat", A=A, B=B, E=E)
    scipy.io.savemat("m.mat", {"A": A, "b": B, "e": 0.01})
    done = run("m.mat")
    assert "gave A, B; by default C = I, E = I, Q = I, R = I, Qf = 0" in done.stdout
    assert "also holds e," in done.stderr


def test_what_stays_unused_is_warned_of():
    scipy.io.savemat("m.mat", {"A": A, "B": B, "Q": E, "R": 2, "D": 1, "M": E, "Ts": 0.1})
    assert "holds Q, R, D, M, Ts," in run("m.mat").stderr
    scipy.io.savemat("m.mat", {"A": A, "B": B, "C": E, "R": 2, "D": 0, "Ts": 0})
    assert "warning" not in run("m.mat", "R: 'm.mat:R'").stderr
    assert "Q weighs the output" in run("m.mat", "R: 1, Q: 3").stderr
    assert "warning" not in run("m.mat", "R: 1, Q: 3, C: 'm.mat:C'").stderr


def test_only_an_empty_mass_matrix_stands_for_its_default():
    scipy.io.savemat("m.mat", {"A": A, "B": B, "C": np.zeros((0, 2))})
    assert "empty" in refusal(config("m.mat"))
    scipy.io.savemat("m.mat", {"A": A, "B": B, "E": E})
    assert "E = I" in run("m.mat", "E: []").stdout


@pytest.mark.parametrize(
    "text",
    [
        "Gain,gain,note\n0,1.5,ok\n1,-2.0,late\n2,4.0,ok\n",
        "A log\n# time gain\n0 1.5\n1 -2\n\n2 4\n",
        ',"gain",x\r\n0,1.5,7\r\n1,-2,7\r\n2,4,7\r\n',
        "day;GAIN\n2026-01-01;1,5\n2026-01-02;-2\n2026-01-03;4\n",
    ],
)
def test_a_column_by_its_name(text):
    check(write(text, "log.csv") + ":gain", [[1.5, -2, 4]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,gains\n0,1\n", "the header is: time,gains"),
        ("gain,gain\n0,1\n", "more than one"),
        ("time gain\n0 1 2\n", "ambiguous"),
        ("gain,x\n1,2\n,3\n4,5\n", "not a number"),
        ("1,2\n3,4\n", "no names"),
    ],
)
def test_a_column_in_doubt_is_refused(text, cause):
    assert cause in refused(write(text, "log.csv") + ":gain")


def test_a_first_row_that_could_be_a_header_is_warned_of():
    for first, warns in [("0", True), ("0.0", False)]:
        write(f"{first},1,2\n3,4,5\n6,7,8\n", "a.csv")
        assert ("header" in run("null", "A: a.csv", "lyapunov").stderr) == warns


@pytest.mark.parametrize("name", ["m.mat:s", "m.npz:s"])
def test_time_along_either_axis(name):
    stack = np.arange(24.0).reshape(4, 2, 3) ** 2
    for axis, saved in [("first", stack), ("last", np.moveaxis(stack, 0, -1))]:
        scipy.io.savemat("m.mat", {"s": saved})
        np.savez("m.npz", s=saved)
        check(f"{{times: '0:3', samples: '{name}', axis: {axis}}}", stack[1], time=1)
    scipy.io.savemat("m.mat", {"s": np.ones((2, 2, 2))})
    np.savez("m.npz", s=np.ones((2, 2, 2)))
    for axis, warns in [("null", True), ("last", False)]:
        samples = f"A: {{times: [0, 1], samples: '{name}', axis: {axis}}}"
        assert ("axis" in run("null", samples, "lyapunov").stderr) == warns


def test_ranges():
    for text, values in [
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("'[1:3.5]'", [1, 2, 3]),
        ("[1:-1/2:0]", [1, 0.5, 0]),
        ("'1e9:0.2:1e9 + 0.6'", 1e9 + np.array([0, 0.2, 0.4, 0.6])),
    ]:
        np.testing.assert_allclose(matrix_of(text, 1, len(values))[0], values, rtol=1e-15)
    for text in ("1:0:2", "3:1", "0:1e-9:1", "1:2:3:4"):
        assert "range" in refusal(config("null", f"A: 1, B: '{text}'"))


def test_blocks_take_their_sizes_from_their_neighbours():
    k = "[[1], [2]]"
    found = matrix_of(f"{{rows: [{{columns: [0, 5]}}, {{columns: [{k}, -1]}}]}}", 4, 3)
    np.testing.assert_array_equal(found, [[0, 5, 0], [0, 0, 5], [1, -1, 0], [2, 0, -1]])


@pytest.mark.parametrize(
    ("assignment", "advice"),
    [
        ("time.T=1", "time.end"),
        ("tf=1", "time.end"),
        ("time.t0=1", "time.start"),
        ("solver.dt=1", "solver.steps"),
        ("time.N=1", "time.outputs"),
        ("matrices.N=1", "use S"),
        ("matrices.P0=1", "X0"),
        ("matrices.Q={diag: [1, 2, 3]}", "use diagonal"),
        ("matrices.B=[[1, 2, 3], [4, 5, 6]]", "= 3x2 because A is 3x3; its transpose would fit"),
    ],
)
def test_the_habits_of_other_programs_are_led_to_ours(assignment, advice):
    assert advice in refusal(config("null", "A: {diagonal: [1, 2, 3]}, B: 1"), assignment)

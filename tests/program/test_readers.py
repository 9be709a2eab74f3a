"""Matrix files, written by the programs that users have, and damaged in the ways that files are."""

import re
import struct
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from conftest import lyric, matrix_of, write

M = np.array([[1.5, -2, 0], [4, 0.25, -6e-3]])
WHOLE = np.array([[1, 2, 0], [4, 0, 100]])


def check(spec, expected=M, time=0):
    np.testing.assert_array_equal(matrix_of(spec, *np.shape(expected), time=time), expected)


def refused(spec):
    message = lyric("phi", spec, spec, "--order", 1, "-o", "no.h5", status=2).stderr
    assert message.startswith(spec.split(":")[0])
    return message


def octave(script):
    subprocess.run(["octave", "-qf", "--eval", script], check=True, capture_output=True)


@pytest.mark.parametrize("options", [{"format": "4"}, {"format": "5"}, {"do_compression": True}])
def test_mat_files(options):
    for value in (M, scipy.sparse.csc_matrix(M)):
        scipy.io.savemat("m.mat", {"plant": value}, **options)
        check("m.mat")
    for kind in ("int16", "uint8", "int32", "float32"):
        scipy.io.savemat("m.mat", {"A": M, "B": WHOLE.astype(kind)}, **options)
        check("{file: m.mat, name: B}", WHOLE)
    assert "A, B" in refused("m.mat")
    assert re.search("no variable 'b'.*A, B", refused("m.mat:b"))


def set_class(item, padding):
    """MATLAB calls the name terminated, and Python's writers call it padded."""
    kind = h5py.h5t.C_S1.copy()
    kind.set_size(6)
    kind.set_strpad(padding)
    space = h5py.h5s.create(h5py.h5s.SCALAR)
    h5py.h5a.create(item.id, b"MATLAB_class", kind, space).write(np.array(b"double"), mtype=kind)


@pytest.mark.parametrize("padding", [h5py.h5t.STR_NULLTERM, h5py.h5t.STR_NULLPAD])
def test_mat_version_7_3(padding):
    with h5py.File("m.mat", "w", userblock_size=512) as file:
        file["A"] = M.T
        group, sparse = file.create_group("S"), scipy.sparse.csc_matrix(M)
        set_class(file["A"], padding)
        set_class(group, padding)
        group.attrs["MATLAB_sparse"] = np.uint64(2)
        group.update(
            data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8")
        )
    with Path("m.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    check("m.mat:A")
    check("m.mat:S")
    write(Path("m.mat").read_bytes()[:-100], "m.mat")
    assert "truncated" in refused("m.mat:A")


@pytest.mark.complete
def test_what_octave_saves():
    octave(
        """s.A = 7; c = {1, [2 3]}; A = [1.5 -2 0; 4 0.25 -6e-3]; S = sparse(A); D = eye(2, 3) * 2;
        I = int32([1 2 0; 4 0 100]); L = sparse(A > 0); r = 1:0.5:2; z = A * i; text = 'a b';
        P = cat(3, zeros(2, 3), 2 * A); save o.txt; save -v7 o7.mat; save -v6 o6.mat;
        save -ascii -double a.txt A; save -hdf5 o.h5 A"""
    )
    for name in ("o.txt", "o7.mat", "o6.mat"):
        check(f"{name}:A")
        check(f"{name}:S")
        check(f"{name}:D", 2 * np.eye(2, 3))
        check(f"{name}:I", WHOLE)
        check(f"{name}:r", [[1, 1.5, 2]])
        check(f'{{times: [0, 2], samples: "{name}:P"}}', time=1)
        assert "complex" in refused(f"{name}:z")
        assert "not a numeric" in refused(f"{name}:text")
    check("o.txt:L", M > 0)
    check("a.txt")
    assert "sparse logical" in refused("o7.mat:L")
    assert "transposed" in refused("o.h5:/A/value")


@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", ">f2", "g", "i1", ">i2", "<u4", ">i8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy(kind, order):
    values = WHOLE if "u" in kind else -WHOLE
    np.save("m.npy", values.astype(kind, order=order))
    check("m.npy", values)


def test_vectors_and_samples_from_numpy_and_hdf5():
    pages = np.stack([0 * M, 2 * M])
    np.save("v.npy", M[0])
    np.save("c.npy", pages)
    np.save("f.npy", np.asfortranarray(pages))
    with h5py.File("d.h5", "w") as file:
        file.create_dataset("group/A", data=M, compression="gzip")
        file.update(pages=pages, whole=WHOLE.astype(">i2"), z=M * 1j)
        file.create_dataset("huge", shape=(10**6, 10**6), dtype="f8", chunks=(10, 10))
    scipy.io.savemat("v.mat", {"v": M[0]}, oned_as="column")
    check("v.npy", M[:1])
    check("v.mat", M[:1])
    check("d.h5:/group/A")
    check("d.h5:whole", WHOLE)
    for spec in ("c.npy", "f.npy", "{file: d.h5, name: pages}"):
        check(f"{{times: [0, 2], samples: {spec}}}", time=1)
    assert "/group/A" in refused("d.h5:A")
    assert "complex" in refused("d.h5:z")
    assert "claims" in refused("d.h5:huge")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("array real general\n2 3\n1.5\n4\n-2\n0.25\n0\n-6D-3\n", M),
        ("ARRAY Integer Symmetric\n% note\n\n2 2\n1\n2\n3\n", [[1, 2], [2, 3]]),
        ("array real skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
        ("coordinate real general\r\n1 2 3\r\n1 2 1\r\n\r\n% more\r\n1 1 7\r\n1 2 0.5", [[7, 1.5]]),
        ("coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", [[0, 1], [1, 1]]),
        ("coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", [[0, -3], [3, 0]]),
    ],
)
def test_matrix_market(text, expected):
    check(write("%%MatrixMarket matrix " + text, "m.mtx"), expected)


def test_triplets_never_pass_for_a_table():
    triplets = "1 2 1\n1 2 5\n"
    check(
        write(f"% note\n%%MatrixMarket matrix coordinate real general\n{triplets}", "m.txt"),
        [[0, 5]],
    )
    assert "banner" in refused(write(triplets, "m.mtx"))
    assert "banner" in refused(
        write(f"> %%MatrixMarket matrix coordinate real general\n{triplets}", "m.txt")
    )


PLAIN = "1.5,-2,0\n4,0.25,-6e-3\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ", "),
        PLAIN.replace("\n", ",,\n,,,,\n\n"),
        PLAIN.replace("-2", "\u22122"),
        "1,5;-2;0\n4;0,25;-6,0E-03\n",
        "1,5\t-2\t0\n4\t0,25\t-0,006\n",
        '"1,5","-2","0"\n"4","0,25","-0,006"\n',
        "  1.5D+00 -2.0D+00  0.0D+00\n  4.0D+00  2.5d-01 -6.0000-003\n",
        "1.5 -2 0;\n4 0.25 -6e-3;\n",
        ("Matrix für 2 inputs, revised\n\nx1,x2,x3\n" + PLAIN).encode("cp1252"),
        "# saved by NumPy\n" + PLAIN,
        "sep=;\n1.5;-2;0\n4;0.25;-6e-3\n",
        ",0,1,2\n0,1.5,-2.0,0.0\n1,4.0,0.25,-0.006\n",
        ",a,b,c\n0,1.5,-2.0,0.0\n1,4.0,0.25,-0.006\n",
        "Unnamed: 0,a,b,c\n0,1.5,-2.0,0.0\n1,4.0,0.25,-0.006\n",
        "     0     1      2\n0  1.5 -2.00  0.000\n1  4.0  0.25 -0.006\n",
        '"V1" "V2" "V3"\n"1" 1.5 -2 0\n"2" 4 0.25 -0.006\n',
        "name,a,b,c\nfirst,1.5,-2,0\nsecond,4,0.25,-6e-3\n",
        ",,,\n,1.5,-2,0\n,4,0.25,-6e-3\n",
    ],
    ids=lambda content: repr(content[:14]),
)
def test_delimited_text(content):
    check(write(content, "m.csv"))


def test_a_first_row_that_counts_is_kept_or_dropped_as_its_looks_tell():
    check(write("0,1\n-2.5,-0.3\n", "m.csv"), [[0, 1], [-2.5, -0.3]])
    check(write("0,1,2\n3,4,5\n", "m.csv"), [[0, 1, 2], [3, 4, 5]])
    check(write("0,1\n1.0,2.0\n3.0,4.0\n", "m.csv"), [[1, 2], [3, 4]])
    check(write("0,1.0,2.0\n1,3.0,4.0\n", "m.csv"), [[1, 2], [3, 4]])
    check(write(",0\n0,1.0\n1,2.0\n", "m.csv"), [[1, 2]])


BANNER = "%%MatrixMarket matrix coordinate real "


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        ("", "empty"),
        ("1,2\n3\n", "line 1 .*truncated"),
        ("1,2,3\n4,5\n", "line 1 has 3 entries"),
        ("1\n3,4\n", "entries"),
        ("1,2\n3,x\n", "line 2, field 2: 'x'"),
        ("l.5,2\n3,4\n", "line 1, field 1"),
        ("1,2\nx,4\n", "not a number"),
        ("1,,2\n3,4,5\n", "line 1, field 2.*empty"),
        ("1,NaN\n3,4\n", "NaN in row 1, column 2"),
        ("#N/A,2\n3,4\n5,6\n", "NaN in row 1"),
        ("1,2\n-Inf,4\n", "Inf in row 2"),
        ("1+2i,2\n3,4\n", "complex"),
        ("1,234\t5\n6\t7\n", "ambiguous"),
        ("1.234;5,5\n6;7\n", "ambiguous"),
        ("1,5 2,5\n3,5 4,5\n", "decimal commas"),
        ("0,1,2\n1.0,2.0,3.0\n", "pandas"),
        (BANNER + "general\n2 2 3\n1 1 1\n2 2 1\n", "truncated.*2 of the 3"),
        (BANNER + "general\n2 2 1\n1 1 1\n2 2 1\n", "more entries"),
        (BANNER + "general\n2 2 1\n3 1 1\n", "line 3.*out of range"),
        (BANNER + "general\n2 2 1\n0 1 1\n", "out of range"),
        (BANNER + "general\n2 2 1\n1 1\n", "line 3: expected"),
        (BANNER + "symmetric\n2 2 2\n1 2 1\n2 1 1\n", "one triangle"),
        (BANNER + "general\n2000000000 2000000000 1\n1 1 1\n", "too large"),
        (BANNER + "general\n9000000 9000000 1\n1 1 1\n", "too large"),
        (BANNER + "general\n2 2 99999999999\n1 1 1\n", "claims"),
        (BANNER.replace("real", "complex") + "general\n1 1 1\n1 1 1 1\n", "complex"),
        ("# name: A\n# type: matrix\n# rows: 99999\n# columns: 99999\n 1\n", "claims"),
        ("# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1.00 2.00\n 3.00\n", "truncated"),
        (b"PK\x03\x04", ".npz file is truncated"),
        (bytes(range(256)), "neither text nor"),
    ],
    ids=lambda value: repr(value[-14:]),
)
def test_bad_files_are_refused_by_name(content, pattern):
    assert re.search(pattern, refused(write(content, "m.txt")))


def test_a_binary_file_cut_anywhere_is_refused():
    square = np.arange(16.0).reshape(4, 4) @ np.arange(16.0).reshape(4, 4).T
    np.save("0.npy", square)
    scipy.io.savemat("1.mat", {"A": square}, format="4")
    scipy.io.savemat("2.mat", {"A": scipy.sparse.csc_matrix(square)})
    scipy.io.savemat("3.mat", {"A": square}, do_compression=True)
    with h5py.File("4.h5", "w") as file:
        file["A"] = square
    for path in sorted(Path().iterdir()):
        content = path.read_bytes()
        lyric("phi", path, path, "--order", 1, "--time", 0, "-o", "fine.h5")
        for length in {*range(7, len(content), len(content) // 8), len(content) - 1}:
            assert refused(write(content[:length], "cut" + path.suffix))


def test_a_damaged_mat_file_is_refused():
    scipy.io.savemat("m.mat", {"A": np.eye(40)}, do_compression=True)
    content = bytearray(Path("m.mat").read_bytes())
    content[-2] ^= 1  # in the checksum
    assert "damaged" in refused(write(bytes(content), "m.mat"))
    scipy.io.savemat("m.mat", {"A": np.eye(2)})
    content = (
        Path("m.mat")
        .read_bytes()
        .replace(struct.pack("<ii", 2, 2), struct.pack("<ii", 90000, 90000))
    )
    assert "dimensions" in refused(write(content, "m.mat"))

"""Writes a starting corpus for each reader, into a folder of that reader's name."""

import gzip
import io
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

A = np.array([[1.5, 0, -2], [0, 3, 4e-3], [-2, 4e-3, 0]])
SPARSE = scipy.sparse.csc_matrix(A)
OCTAVE = [
    "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n",
    "# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 2 3\n",
    "# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 3\n1\n2\n",
    "# name: A\n# type: int32 matrix\n# ndims: 3\n 1 1 2\n 1\n 2\n",
    "# name: s\n# type: scalar struct\n# length: 1\n# name: x\n# type: scalar\n1\n\n"
    "# name: r\n# type: double_range\n# base, limit, increment\n0 1 0.5\n",
]
DELIMITED = [
    ",0,1\n0,1.0,2.0\n1,3.0,4.0\n",
    "Title\na;b\n1,5;2\n\n3;-4,0D+00\n",
    '"a" 1\t2\r\n"b" 3\t4',
]
FORMS = """equation: kalman
x-one: &one {value: identity, scale: "mod(t, 2) + (t > 1)"}
matrices:
  A: {sum: [{tridiagonal: {n: 4, lower: 1}}, {<<: *one, transpose: true}, {fdm_2d_matrix: {n0: 2}}]}
  B: {columns: [[1, 2, 3, 4], {fdm_2d_vector: {n0: 2, f: "x.^2 <= y"}}]}
  C: {times: [0, 3], samples: [{rows: [[1 0 0 t], zero]}, zero]}
  Q: {rows: [{columns: [0, 1]}, {columns: [[[1]], 2]}]}
  X0: {factor: [1; 2; 3; 4]}
time: {end: 3, outputs: [0, 1], breaks: '1:0.5:2'}
"""
DATA = """equation: dkalman
states: [x, v]
matrices: {A: [1 1; 0 1], C: identity, drift: [0, t], initial_state: [1, 2]}
data: {columns: [[1, null, 3], [.nan, 2, 3]]}
time: {end: 2}
output: {save: [smoothed, prior]}
"""
HELD = """equation: lqr
matrices:
  A: {flow_2d_matrix: {n0: 2, viscosity: 2, fx: y}}
  E: {flow_2d_mass: {n0: 2}}
  B: {flow_2d_vector: {n0: 2, fy: x}}
time: {end: 1, hold: {every: 0.5}, periodic: true}
"""
TABLEAU = """equation: lyapunov
matrices: {A: [[-1]], multiplicative: [[[0.5]], [[t]]]}
time: {end: 1}
solver:
  method:
    name: midpoint
    family: runge_kutta
    order: 2
    stages: [{c: 1/2}, {c: 1, terms: [{phi: 1, at: 1, weights: [1]}]}]
"""


def saved(write: Callable[[io.BytesIO], object]) -> bytes:
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def corpus() -> dict[str, list[bytes]]:
    examples = sorted((Path(__file__).parents[2] / "config").glob("*.yaml"))
    arrays = [A, A.T.astype(">i2"), A[0].astype("f2"), np.stack([A, A])]
    options = [{"format": "4"}, {"format": "5"}, {"do_compression": True}]
    return {
        "config": [text.encode() for text in (FORMS, DATA, HELD, TABLEAU)]
        + [p.read_bytes() for p in examples if b"fdm" not in p.read_bytes()],
        "delimited": [text.encode(code) for text in DELIMITED for code in ("utf-8", "utf-16")],
        "column": [b"t,x\n0,1.5\n1,2\n", b'Title\n# "x" y\n1,5 2\n', b"t,x,y\n0,,1\n,,\n1,2,\n"],
        "gzip": [gzip.compress(b"1 2\n") * 2],
        "npz": [saved(lambda s: np.savez(s, A)), saved(lambda s: np.savez_compressed(s, A))]
        + [
            saved(lambda s, k=k: scipy.sparse.save_npz(s, SPARSE.asformat(k), compressed=False))
            for k in ("csr", "coo")
        ],
        "octave": [text.encode() for text in OCTAVE],
        "npy": [saved(lambda s, a=a: np.save(s, a)) for a in arrays],
        "matrix_market": [
            saved(lambda s, a=a: scipy.io.mmwrite(s, a)) for a in (A, A[:2], SPARSE, SPARSE[:2])
        ],
        "matlab": [
            saved(lambda s, a=a, o=o: scipy.io.savemat(s, {"A": a}, **o))
            for a in (A, SPARSE, {"B": A, "s": {"C": SPARSE}})
            for o in options[isinstance(a, dict) :]
        ],
    }


if __name__ == "__main__":
    for reader, samples in corpus().items():
        folder = Path(sys.argv[1]) / reader
        folder.mkdir(parents=True, exist_ok=True)
        for number, sample in enumerate(samples):
            (folder / f"seed-{number}").write_bytes(sample)

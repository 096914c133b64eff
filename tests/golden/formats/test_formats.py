import csv
import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

import dprime
from dprime.golden.formats.exporting import FORMATS
from dprime.golden.formats.importing import circulant_size, read_code
from dprime.golden.formats.options import ImportNote, ReadOptions
from dprime.golden.formats.reading import read_matrices

pytestmark = pytest.mark.filterwarnings("ignore::dprime.golden.formats.options.ImportNote")
OUTSIDE = Path(__file__).parents[4] / "shared" / "matrices"


def block(*shifts):
    return sum((np.roll(np.eye(5, dtype=int), shift, axis=1) for shift in shifts), np.zeros((5, 5), int))


TABLE = "1 -1 3 0 -1\n2/4 0 -1 0 0\n"
EXPANDED = np.block(
    [[block(1), block(), block(3), block(0), block()], [block(2, 4), block(0), block(), block(0), block(0)]]
)
ALIST = "5 3\n2 3\n1 2 2 1 1\n2 2 3\n1 0\n1 3\n2 3\n2 0\n3 0\n1 2 0\n3 4 0\n2 3 5\n"
SMALL = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 1, 1, 0, 1]])
SAVED_AS = {
    "clean": str.encode,
    "Windows": lambda text: text.replace("\n", " \r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(" ", "\t").encode("utf-16"),
    "commas": lambda text: text.replace(" ", ",").replace("\n", ",,\n").encode(),
    "semicolons": lambda text: text.replace(" ", ";").encode(),
    "titled": lambda text: f"Table 2\n802.16e 1/2\n# 3 4\n\n{text}% end\nSource: a paper".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def read(folder, content, name="matrix", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_matrices(folder / name, ReadOptions(**options))[0].toarray()


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_the_way_a_file_is_saved_does_not_matter(tmp_path, save):
    assert np.array_equal(read(tmp_path, save(ALIST)), SMALL)
    assert np.array_equal(read(tmp_path, save(TABLE), z=5), EXPANDED)
    assert np.array_equal(read(tmp_path, save("5 2 5\n" + TABLE)), EXPANDED)


@pytest.mark.parametrize(
    "text",
    [
        ALIST.replace(" 0", ""),
        ALIST.replace("5 3\n", "3 5\n", 1),
        ALIST.removesuffix("1 2 0\n3 4 0\n2 3 5\n"),
        "3 5\n3 2\n2 2 3\n1 2 2 1 1\n1 2\n3 4\n2 3 5\n1\n1 3\n2 3\n2\n3\n",
        "5 3\n2 3\n1 2 2 1 1\n2 2 3\n0\n0 2\n1 2\n1\n2\n0 1\n2 3\n1 2 4\n",
        "11000\n00110\n01101",
        "H = [1 1 0 0 0; 0 0 1 1 0; 0 1 1 0 1];",
        "H = np.array([[1, 1, 0, 0, 0],\n [0, 0, 1, 1, 0],\n [0, 1, 1, 0, 1]])",
        "%%MatrixMarket matrix coordinate pattern general\n% by hand\n3 5 7\n1 1\n1 2\n2 3\n2 4\n3 2\n3 3\n3 5",
    ],
)
def test_dialects_of_a_matrix(tmp_path, text):
    assert np.array_equal(read(tmp_path, text), SMALL)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TABLE.replace("-1", "-").replace("2/4", "2/4*"), {"z": 5}),
        (TABLE.replace("-1", "−11").replace("2/4", "$2/4^{*}$"), {"z": 5}),
        ("1,,3,0,\n2+4,0,,0,0\n", {"z": 5}),
        (",0,1,2,3,4\n0,1,-1,3,0,-1\n1,2/4,0,-1,0,0\n", {"z": 5}),
        ("row,a,b,c,d,e\nr1,1,-1,3,0,-1\nr2,2/4,0,-1,0,0\n", {"z": 5}),
        ("# Z = 5\n" + TABLE.replace("3", "3.0000e+00"), {}),
        (TABLE, {"name": "code_n25.txt"}),
        ("2 5 5\n" + TABLE, {}),
        ("25 10 5\n" + TABLE, {}),
        ("5 2 5\n" + TABLE + "\n1 1 1 1 0", {}),
        ("4 -1 2 0 -1\n3/1 0 -1 0 0", {"z": 5, "shift": "left"}),
        ("6 -1 8 5 -1\n2/9 0 -1 0 0", {"z": 5, "scale": "mod"}),
        ("5 2 10\n3 -1 6 1 -1\n4/9 0 -1 0 0", {"z": 5, "scale": "floor"}),
    ],
)
def test_dialects_of_a_table(tmp_path, text, options):
    assert np.array_equal(read(tmp_path, text, **options), EXPANDED)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (TABLE, {}, "add --z"),
        (TABLE, {"z": 4}, "line 2: shifts go up to 4.*--scale"),
        ("5 2 5\n" + TABLE, {"z": 7}, "says Z = 5"),
        ("5 4 5\n" + TABLE, {}, "line 1: the header"),
        (TABLE + "1 2 3 4\n", {"z": 5}, "line 3: the row has 4"),
        (TABLE.replace("1", "l", 1), {"z": 5}, "line 1: 'l'"),
        (TABLE.replace("2/4", "#REF!"), {"z": 5}, "line 2: '#REF!'"),
        (TABLE.replace("-1", "(1)"), {"z": 5}, "line 1"),
        ("5 2 999999999\n" + TABLE, {}, "past the limit"),
        (ALIST.replace("\n1 3\n", "\n1 4\n"), {}, "line 6: index 4"),
        (ALIST.replace("\n1 3\n", "\n1 2\n"), {}, "line 6: .* disagree"),
        (ALIST.replace("\n1 3\n", "\n1 1\n"), {}, "line 6: .* twice"),
        (ALIST.replace("\n1 3\n", "\n1 0\n"), {}, "line 6: the list has 1"),
        ("%%MatrixMarket matrix coordinate integer general\n3 5 2\n1 1 1\n4 1 1\n", {}, "line 4"),
        (b"MATLAB 5.0 and no more", {}, "damaged"),
        (b"", {}, "no matrix"),
    ],
)
def test_a_bad_file_gets_its_cause(tmp_path, content, options, cause):
    with pytest.raises(dprime.DprimeError, match=cause):
        read(tmp_path, content, **options)


@given(
    st.sampled_from([ALIST, "5 2 5\n" + TABLE]),
    st.integers(0, 60),
    st.integers(0, 9),
    st.text("0129-/, \n", max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, text, start, cut, inserted):
    try:
        assert (
            read(tmp_path_factory.mktemp("damaged"), text[:start] + inserted + text[start + cut :]).ndim == 2
        )
    except dprime.DprimeError as error:
        assert "matrix: " in str(error)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_survives_a_round_trip(tmp_path, qc2304, format):
    with_integers = dprime.Lattice(
        [[[1, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0]], [[1, 0, 1, 0], [0, 1, 0, 1]], [[3, 1, 3, 1]]]
    )
    for lattice in (qc2304, dprime.load("qc-3level"), dprime.design_peg(60, [30, 9]), with_integers):
        assert dprime.import_lattice(dprime.export_lattice(lattice, tmp_path, format)) == lattice


def test_matlab_cells_numpy_archives_and_arrays(tmp_path):
    lattice = dprime.load("qc-small")
    lower, upper = (code.matrix for code in lattice.levels)
    cells = np.empty(3, object)
    cells[0], cells[1], cells[2] = lower.toarray(), sparse.csc_array(upper, dtype=float), np.zeros((0, 0))
    io.savemat(tmp_path / "cells.mat", {"checks": cells, "n": 256})
    np.savez(tmp_path / "named.npz", H1=upper.toarray(), H0=lower.toarray(), G=np.eye(3))
    for sources in (
        tmp_path / "cells.mat",
        tmp_path / "named.npz",
        [lower.toarray(), sparse.coo_matrix(upper)],
    ):
        assert dprime.import_lattice(sources) == lattice
    io.savemat(tmp_path / "two.mat", {"A": SMALL, "B": EXPANDED})
    with pytest.raises(dprime.DprimeError, match="--variable"):
        dprime.import_lattice(tmp_path / "two.mat")
    assert dprime.import_lattice(tmp_path / "two.mat", variable="B").z == 5


def test_dependent_rows_go_at_level_0_and_on_request_above():
    with pytest.warns(ImportNote, match="4 rows but rank 3 mod 2, so k = 2"):
        assert dprime.import_lattice(np.vstack([SMALL, SMALL[0] ^ SMALL[1]])).levels[0].k == 2
    with pytest.raises(dprime.DprimeError, match="--drop-dependent"):
        dprime.import_lattice([SMALL, SMALL[[0, 0]]])
    assert dprime.import_lattice([SMALL, SMALL[[0, 0]]], drop_dependent=True).log2_volume == 4


def test_matrices_that_do_not_nest_are_refused_or_lifted():
    with pytest.raises(dprime.DprimeError, match="row 1 of H1"):
        dprime.import_lattice([SMALL, [SMALL[0], [1, 0, 0, 0, 0]]])
    codes = [SMALL, SMALL[[0, 2]], SMALL[0] ^ SMALL[2]]
    with pytest.raises(dprime.DprimeError, match="--lift"):
        dprime.import_lattice(codes)
    assert dprime.import_lattice(codes, lift=True).levels[2].matrix.toarray().tolist() == [[1, 2, 1, 0, 1]]


@pytest.mark.skipif(not OUTSIDE.exists(), reason="other projects' matrix files are not at hand")
def test_other_projects_files_have_their_size_and_rank():
    entries = list(csv.DictReader((OUTSIDE / "SOURCES.tsv").read_text().splitlines(), delimiter="\t"))
    assert entries
    for entry in entries:
        (matrix,) = read_matrices(OUTSIDE / entry["file"])
        found = [*matrix.shape, matrix.nnz, read_code(OUTSIDE / entry["file"]).m, circulant_size([matrix])]
        assert found == [
            int(entry[key].replace("-", "1")) for key in ("m", "n", "ones", "gf2_rank", "circulant_z")
        ]

import bz2
import gzip
import io
import lzma
import pickle
import sys
import tracemalloc
from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from pqframe import InputError
from pqframe.io import Schema, read
from pqframe.io.coding.libsvm import common_schema, parse_shard
from pqframe.io.formats import libsvm_parser, source

CLEAN = "1 1:0.5 3:2\n-1 2:-1e-3\n1\n"
MATRIX = [[0.5, 0, 2], [0, -1e-3, 0], [0, 0, 0]]


def assert_same_bits(data, X, y):
    assert data.X.shape == X.shape
    assert_array_equal(data.X.indptr, X.indptr)
    assert_array_equal(data.X.indices, X.indices)
    assert data.X.data.tobytes() == X.data.tobytes()
    assert data.y.tobytes() == y.tobytes()


SPELLINGS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t "),
    "no final newline": CLEAN.rstrip(),
    "blank lines": "\n \n" + CLEAN.replace("\n", " \n\n"),
    "comments": b"# caf\xe9, 1:2\n1 1:0.5 3:2#4:4\n-1 2:-1e-3 # x\n1 # 1:1\n",
    "qid": "+1 qid:7 1:.5 3:2.\n-1.0 qid:7 2:-1E-03\n1 qid:8\n",
    "unsorted": CLEAN.replace("1:0.5 3:2", "3:2 1:0.5"),
    "zero-based": "1 0:0.5 2:2\n-1 1:-1e-3\n1\n",
    "marks of joined files": "\ufeff" + CLEAN.replace("\n-", "\n\ufeff-"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN[:7].encode()) + gzip.compress(CLEAN[7:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_data(read_text, spelling):
    data = read_text(SPELLINGS[spelling])
    assert_array_equal(data.X.toarray(), MATRIX)
    assert_array_equal(data.y, [1, -1, 1])
    assert data.X.indices.tolist() == [0, 2, 1]
    assert data.notes == ()


def test_standard_input_may_be_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SPELLINGS["xz"])))
    assert_array_equal(read("-").X.toarray(), MATRIX)


@pytest.mark.parametrize("seed", range(12))
def test_round_trip_across_block_boundaries(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(source, "BLOCK_BYTES", int(rng.integers(1, 200)))
    X = sparse.random(30, 40, 0.2, format="csr", random_state=seed)
    X.data = rng.standard_normal(X.nnz) * 10.0 ** rng.integers(-30, 30, X.nnz)
    y, base, end = rng.standard_normal(30), seed % 2, ["\n", "\r\n", "\r"][seed % 3]
    text = ""
    for label, row in zip(y.tolist(), X, strict=True):
        pairs = [f"{j + base}:{v!r}" for j, v in zip(row.indices, row.data.tolist(), strict=True)]
        text += " ".join([repr(label), *rng.permutation(pairs)]) + end
    schema = Schema(width=40, index_base=base)
    assert_same_bits(read(io.BytesIO(text.encode()), schema=schema), X, y)
    with pytest.raises(InputError, match="line 31:"):
        read(io.BytesIO(text.encode() + b"1 oops"))


def test_numbers_round_as_python_does(read_text):
    rng = np.random.default_rng(0)
    words = ["-0", "1e-400", "4.9e-324", "2.4703282292062328e-324", "1.7976931348623157e308"]
    words += ["9007199254740993", "9925431000000000000", "0." + "0" * 900 + "1e901", "0e99999"]
    for value in rng.standard_normal(3000) * 10.0 ** rng.integers(-25, 40, 3000):
        with localcontext(prec=400):
            halfway = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
        words += [f"{value:.{rng.integers(20)}e}", f"{halfway:.18e}", f"{halfway:f}"]
    words += [f"{2**52 + k}.5" for k in range(50)]
    words.append("9007199254740993." + "0" * 900 + "1")
    data = read_text("".join(f"0 1:{word}\n" for word in words))
    assert data.X.data.tobytes() == np.array([float(word) for word in words]).tobytes()


def test_agrees_with_scikit_learn_on_its_own_output(tmp_path):
    X = sparse.random(50, 20, 0.3, random_state=0)
    path = str(tmp_path / "dump")
    dump_svmlight_file(X, np.arange(50) / 7, path, comment="hello", query_id=np.arange(50) // 5)
    assert_same_bits(read(path), *load_svmlight_file(path))


def test_agrees_with_scikit_learn_on_real_data(data_folder):
    paths = sorted(data_folder.glob("*.svm.xz"))
    assert paths
    for path in paths:
        with lzma.open(path) as file:
            assert_same_bits(read(path), *load_svmlight_file(file))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("yes 1:1", "label 'yes' is not a number"),
        ("1,2 1:1", "has commas"),
        ("1 1:1 2", "expected index:value.*'2'"),
        ("1 -1:1", "whole index from 0"),
        ("1 1.5:1", "whole index from 0"),
        ("1 1: 2", "value in '1:' is not a number"),
        ("1 1:1,5", "value in '1:1,5'"),
        ("1 1:1e", "value in '1:1e'"),
        ("1 1:0x10", "value in '1:0x10'"),
        ("1 1:1\0", "value in"),
        ("1 1:1e999", "infinite"),
        ("-inf 1:1", "infinite"),
        ("1 2:1 1:1 2:3", "index 2 occurs twice"),
        ("1 2:1 2:3", "index 2 occurs twice"),
        ("1:1", "no label"),
        ("1 2147483647:1", "past the limit"),
        ("1 99999999999999999999999:1", "past the limit"),
        ("1 3:nan", "feature 3: the value is missing.*--missing"),
        ("nan 3:1", "the target: the value is missing"),
    ],
)
def test_errors_name_file_line_and_cause(read_text, line, message):
    with pytest.raises(InputError, match=f"bad.txt, line 4.*{message}"):
        read_text(f"# comment\r\n1 1:1 2:1\n\n{line}\n1 1:1\n", name="bad.txt")


def test_a_tiny_file_cannot_claim_a_huge_width(read_text):
    read_text(CLEAN)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"line 2: .*20,000,000 features.*--max-features"):
        read_text("1 1:1\n-1 20000000:1\n")
    wide = read_text("1 1:1\n-1 20000000:1\n", max_features=20_000_000)
    assert wide.schema.feature_names[-1] == "20000000"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_a_big_file_earns_its_width(read_text):
    assert read_text("1 1:1 30000000:1\n" * 130_000).X.shape == (130_000, 30_000_000)


def test_an_endless_line_is_refused(read_text, monkeypatch):
    monkeypatch.setattr(libsvm_parser, "MAX_LINE_BYTES", 2 << 20)
    with pytest.raises(InputError, match="line 2: the line is longer than 2 MiB"):
        read_text(b"1 1:1\n" + b" " * (4 << 20))


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz"])
def test_damaged_archives(read_text, kind):
    whole = SPELLINGS[kind]
    with pytest.raises(InputError, match="cut short"):
        read_text(whole[:-6])
    with pytest.raises(InputError, match=r"damaged|cut short"):
        read_text(whole[:14] + bytes(8) + whole[22:])


def test_prediction_reuses_base_and_width(read_text):
    schema = read_text("1 0:1 2:1\n").schema
    narrow = read_text("1 1:5\n", schema=schema)
    assert (narrow.X.toarray().tolist(), narrow.notes) == ([[0, 5, 0]], ())
    wide = read_text("1:5 3:1 2000000000:1\n2:7\n", schema=schema)
    assert (wide.X.toarray().tolist(), wide.y) == ([[0, 5, 0], [0, 0, 7]], None)
    assert "Ignored 2 values with an index above 2" in wide.notes[0]


def test_prediction_never_guesses_a_base(read_text):
    schema = read_text(CLEAN).schema
    with pytest.raises(InputError, match=r"line 2: there is an index 0.*--index-base 0"):
        read_text("1 1:1\n1 0:1\n", schema=schema)
    assert read_text("1 0:4\n", schema=schema, index_base=0).X[0, 0] == 4
    with pytest.raises(InputError, match="--index-base"):
        read_text("1 1:1\n", schema=Schema(width=3))
    assert read_text("1 3:4\n", schema=Schema(width=3)).X[0, 2] == 4


def test_labels_are_needed_only_for_a_labelled_fit(read_text):
    with pytest.raises(InputError, match="line 1: the row has no label"):
        read_text("1:1\n")
    assert read_text("1:1\n", labelled=False).y is None


def test_missing_values(read_text):
    text = "1 1:2 2:1\n1 1:nan\nnan 1:100\n-1 2:3\n"
    dropped = read_text(text, missing="drop")
    assert dropped.kept.tolist() == [True, False, False, True]
    assert dropped.X.toarray().tolist() == [[2, 1], [0, 3]]
    filled = read_text(text, missing="mean")
    assert filled.X.toarray().tolist() == [[2, 1], [1, 0], [0, 3]]
    assert read_text("2:nan\n", schema=filled.schema).X[0, 1] == pytest.approx(4 / 3)
    with pytest.raises(InputError, match="no means"):
        read_text("2:nan\n", schema=dropped.schema, missing="mean")


def test_shards_agree_on_base_and_width():
    texts = [b"1 2:1 5:2\n", b"", b"-1 0:3\n1 1:4\n"]
    shards = [parse_shard(io.BytesIO(text)) for text in texts]
    extents = pickle.loads(pickle.dumps([shard.extent for shard in shards]))
    assert [(e.smallest, e.largest) for e in extents] == [(2, 5), (None, None), (0, 1)]
    schema = common_schema(extents)
    whole = read(io.BytesIO(b"".join(texts)))
    assert schema == whole.schema
    parts = [shard.dataset(schema).X for shard in shards if shard.extent.rows]
    assert_array_equal(sparse.vstack(parts).toarray(), whole.X.toarray())
    with pytest.raises(InputError, match="index 0"):
        shards[2].dataset(Schema(width=6, index_base=1))

import gzip
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.results.image_table import ImageTable
from ocrpipe.io.results.table import write_table
from ocrpipe.rows import Answer, Row

IMAGES = np.random.default_rng(0).integers(0, 256, (3, 5, 6), np.uint8)
ROWS = [("in/a b.png", "007"), ("in/b.png", "NA"), ("in/c.png", "é")]
PLAIN = "".join(f"{path},{label}\n" for path, label in ROWS)


def make(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def table(content):
    Path("set/l.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_dataset("set/l.csv")


def idx(array):
    return struct.pack(f">HBB{array.ndim}I", 0, 8, array.ndim, *array.shape) + array.tobytes()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(*(f"set/{path}" for path, _ in ROWS))


def test_a_folder_per_label():
    make("d/007/1.png", "d/007/deep/2.png", "d/U+002F/1.png", "d/e\u0301/1.png", "d/loose.png")
    make("d/.hidden/1.png", "d/__MACOSX/1.png", "d/empty/Thumbs.db")
    Path("d/007/up").symlink_to("..")
    Path("d/loop").symlink_to(".")
    dataset = load_dataset("d")
    assert dataset.labels == ["007", "007", "é", "/"]
    assert dataset.describe(1) == "d/007/deep/2.png"
    assert dataset.left_out == ["d/loose.png: not in a label's folder"]
    assert dataset.notes == ["d/empty holds no images"]


@pytest.mark.parametrize(
    ("names", "advice"),
    [
        (["train/0/a.png", "test/0/a.png"], "such as d/train"),
        (["a.png"], "images but no labels"),
        (["labels.csv", "images/a.png"], "such as d/labels.csv"),
        (["notes.txt"], "holds no images"),
    ],
)
def test_other_folders_get_advice(names, advice):
    make(*(f"d/{name}" for name in names))
    with pytest.raises(DataError, match=advice):
        load_dataset("d")


SPELLINGS = {
    "no header": PLAIN,
    "bom": ("path,label\n" + PLAIN).encode("utf-8-sig"),
    "excel's unicode text": ("File\tClass\r\n" + PLAIN.replace(",", "\t")).encode("utf-16"),
    "windows": ("sep=;\nFile Name;LABEL\n" + PLAIN.replace(",", ";").replace("/", "\\")).encode(
        "cp1252"
    ),
    "title": "Scans, May; batch 2\n\npath,label\n,\n" + PLAIN + "\n,,\n",
    "unknown headings": "Datei,Zeichen\n" + PLAIN,
    "other order": "n,Label,x,image_path\n" + "".join(f"1,{b},,{a}\n" for a, b in ROWS),
    "label first": "".join(f"{b},{a}\n" for a, b in ROWS),
    "spaces": "path , label\n" + PLAIN.replace(",", " , "),
    "quotes": "".join(f'"{a}" "{b}"\n' for a, b in ROWS),
    "old mac": PLAIN.replace("\n", "\r"),
    "decomposed": PLAIN.replace("é", "e\u0301"),
    "from the working folder": PLAIN.replace("in/", "set/in/"),
    "joined files": "path,label\n" + PLAIN.replace("NA\n", "NA\npath,label\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_tables_as_people_save_them(spelling):
    dataset = table(SPELLINGS[spelling])
    assert list(zip(dataset.images, dataset.labels, strict=True)) == [
        (f"set/{a}", b) for a, b in ROWS
    ]
    assert dataset.left_out == []


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1256", "بت"), ("cp1251", "бю"), ("cp932", "あ国")]
)
def test_file_names_settle_the_code_page_and_without_them_it_is_not_guessed(encoding, word):
    make(f"set/{word}.png")
    assert table(f"{word}.png,{word[0]}\n".encode(encoding)).labels == [word[0]]
    with pytest.raises(DataError, match=r"line 1: not Unicode.*CSV UTF-8"):
        table(f"in/b.png,{word * 2}\n".encode(encoding))


def test_a_stray_byte_in_a_label_of_a_utf_8_file():
    make("set/é.png")
    with pytest.raises(DataError, match="line 2: not Unicode, and a label holds a stray byte"):
        table("é.png,1\né.png,".encode() + b"\xff\n")


def test_bad_rows_are_listed_with_their_lines():
    dataset = table("path,label,writer\nin/b.png,1,w\ngone.png,2\nin/c.png,\n,3\nin/c.png,,,x\n")
    assert (dataset.labels, dataset.writers) == (["1"], ["w"])
    assert [entry.removeprefix("set/l.csv, ")[:30] for entry in dataset.left_out] == [
        "line 3: gone.png: no such file",
        "line 4: in/c.png: no label",
        "line 5: no path",
        "line 6: more cells than column",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("in/b.png,1,2\n", "cannot tell which columns"),
        ("path,label\n", "no labelled images"),
        ("", "empty"),
        ('path,label\nin/b.png,1\nin/b.png,"\nin/c.png,2\n', "line 3.*quotation mark"),
    ],
)
def test_tables_that_cannot_be_used(content, cause):
    with pytest.raises(DataError, match=cause):
        table(content)


def test_accepted_results_read_back_exactly_and_with_a_caution():
    labels = ["-", "+", "=", "'", "'=", ",", '"', "null", " a"]
    make("=\udcff.tif")
    with open("results.csv", "w", encoding="utf-8", errors="surrogateescape") as stream:
        results = [Row.of_image("=\udcff.tif", 2, Answer(label, 1)) for label in labels]
        results.append(Row.of_image("=\udcff.tif", None, Answer("x", 0.2, "ambiguous")))
        write_table([results], ImageTable(), stream, "csv")
    with pytest.raises(DataError, match="nobody has confirmed"):
        table(Path("results.csv").read_bytes().replace(b"reason", b"review"))
    dataset = load_dataset("results.csv")
    assert "Unless you have checked" in dataset.notes[-1]
    assert dataset.labels == labels
    assert dataset.images[0] == Page("=\udcff.tif", 2)


@pytest.mark.parametrize(
    "images", [IMAGES, IMAGES / 255, IMAGES[:, None], np.stack([IMAGES] * 3, -1)]
)
@pytest.mark.parametrize(
    "labels", [["1", "2", "1"], [1, 2, 1], [[1.0], [2.0], [1.0]], [b"1", b"2", b"1"]]
)
def test_npz(images, labels):
    np.savez_compressed("a.npz", images=images, labels=labels, writers=[7, 7, 8])
    dataset = load_dataset("a.npz")
    assert (dataset.images.reshape(3, 5, 6, -1)[..., 0] == IMAGES).all()
    assert (dataset.labels, dataset.writers) == (["1", "2", "1"], ["7", "7", "8"])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"x": IMAGES}, "needs arrays named 'images' and 'labels', but has x"),
        ({"images": IMAGES, "labels": [1]}, "3 images but 1 labels"),
        ({"images": IMAGES, "labels": np.eye(3)}, "one text or number for each image"),
        ({"images": IMAGES.reshape(3, -1), "labels": [1, 2, 3]}, "reshape"),
        ({"images": IMAGES, "labels": np.array([1, 2, 3], object)}, "Python objects"),
    ],
)
def test_npz_mistakes(arrays, cause):
    np.savez("a.npz", **arrays)
    with pytest.raises(DataError, match=cause):
        load_dataset("a.npz")


@pytest.mark.parametrize(("count", "cause"), [(10**7, "too large"), (10**6, "cut-off")])
def test_an_npz_header_cannot_claim_memory(count, cause):
    with zipfile.ZipFile("a.npz", "w") as archive:
        for name in ("images.npy", "labels.npy"):
            with archive.open(name, "w") as file:
                header = {"descr": "u1", "fortran_order": False, "shape": (count, 50, 50)}
                np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(DataError, match=cause):
        load_dataset("a.npz")


@pytest.mark.parametrize("mark", "-.")
def test_idx_by_either_file_or_both(mark):
    images, labels = f"t10k-images{mark}idx3-ubyte.gz", f"t10k-labels{mark}idx1-ubyte"
    Path(images).write_bytes(gzip.compress(idx(IMAGES)))
    with pytest.raises(DataError, match="one of them is missing"):
        load_dataset(images)
    Path(labels).write_bytes(idx(np.uint8([7, 2, 1])))
    for names in ([images], [labels], [images, labels]):
        dataset = load_dataset(*names)
        assert dataset.labels == ["7", "2", "1"]
        assert (dataset.images == IMAGES).all()


def test_several_sets_join_and_can_be_cut():
    np.savez("a.npz", images=IMAGES, labels=["x", "y", "z"], writers=["u", "u", "v"])
    joined = load_dataset("a.npz", "set")
    part = joined.take([4, 1])
    assert (part.labels, part.writers) == (["in", "y"], ["set/in/b.png", "u"])
    assert load_dataset("a.npz", "a.npz").images.shape == (6, 5, 6)


def test_mutated_files_load_or_raise_a_data_error():
    np.savez("a.npz", images=IMAGES, labels=["x", "y", "z"])
    Path("labels-idx1").write_bytes(idx(np.uint8([7, 2, 1])))
    originals = [("a.npz", Path("a.npz").read_bytes()), ("images-idx3", idx(IMAGES))] * 5
    originals += [
        ("set/l.csv", c.encode() if isinstance(c, str) else c) for c in SPELLINGS.values()
    ]
    random = np.random.default_rng(0)
    outcomes = set()
    for name, original in originals * 12:
        content = bytearray(original)
        for at in random.integers(0, len(content), 2):
            new = random.choice([b"", b'"', b"\0", b",", b"\n", random.bytes(1)], 1).tobytes()
            content[at : at + random.integers(3)] = new
        Path(name).write_bytes(content)
        try:
            outcomes.add(all(load_dataset(name).labels))
        except DataError as error:
            assert name in str(error)
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_unquoted_commas_are_named_also_where_most_labels_have_one():
    make("1.png", "2.png", "3.png")
    data = table("filename,words\n1.png,12,50\n2.png,304\n3.png,7,25\n")
    assert list(data.labels) == ["304"]
    assert ["in quotes" in each for each in data.left_out] == [True, True]

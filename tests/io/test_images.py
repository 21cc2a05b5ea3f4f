import os
import struct
import subprocess
import sys
import threading
import zlib
from io import BytesIO
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from ocrpipe.errors import ImageError
from ocrpipe.io.images import native, reading
from ocrpipe.io.images.png import decode_plain_pngs
from ocrpipe.io.images.reading import (
    Page,
    as_pictures,
    count_pages,
    fetched,
    read_pages,
    read_picture,
)

# A black L on white: no turn or mirror maps it onto itself.
GLYPH = np.full((32, 24), 255, np.uint8)
GLYPH[4:28, 4:8] = GLYPH[24:28, 4:20] = 0


def encoded(pixels, format, mode=None, **options):
    image = Image.fromarray(pixels)
    content = BytesIO()
    (image.convert(mode) if mode else image).save(content, format, **options)
    return content.getvalue()


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(width, height, rows, colour=0):
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, colour, 0, 0, 0))
    data = zlib.compress(rows)
    body = chunk(b"IDAT", data[:5]) + chunk(b"IDAT", data[5:])
    return b"\x89PNG\r\n\x1a\n" + header + body + chunk(b"IEND", b"")


def grey(picture):
    assert picture.dtype == np.uint8
    assert picture.flags.c_contiguous
    return picture.mean(axis=2) if picture.ndim == 3 else picture.astype(float)


@pytest.fixture(autouse=True)
def kernels_for_single_files(monkeypatch):
    """What the kernels decline goes to Pillow, so this tests both."""
    monkeypatch.setattr(reading, "FEWEST_FOR_KERNELS", 1)


@pytest.fixture
def file_of(tmp_path):
    def write(content):
        path = tmp_path / "any suffix.JPG"
        path.write_bytes(content)
        return path

    return write


FORMS = {
    **{f"png {mode}": encoded(GLYPH, "PNG", mode) for mode in ("1", "L", "P", "LA", "RGB", "RGBA")},
    **{f"jpeg {mode}": encoded(GLYPH, "JPEG", mode, quality=95) for mode in ("L", "RGB", "CMYK")},
    **{kind: encoded(GLYPH, kind) for kind in ("BMP", "DIB", "GIF", "PPM", "TIFF", "JPEG2000")},
    "pbm": encoded(GLYPH, "PPM", "1"),
    "text pgm": b"P2\n# note\n24 32\n255\n" + " ".join(map(str, GLYPH.ravel())).encode() + b"\n",
    "webp": encoded(GLYPH, "WEBP", lossless=True),
    "fax 3": encoded(GLYPH, "TIFF", "1", compression="group3"),
    "fax 4": encoded(GLYPH, "TIFF", "1", compression="group4"),
    "cmyk tiff": encoded(GLYPH, "TIFF", "CMYK", compression="tiff_lzw"),
    "16 bits": encoded(GLYPH.astype(np.uint16) * 257, "PNG"),
    "12 of 16 bits": encoded(GLYPH.astype(np.uint16) * 16, "TIFF"),
    "float to 1": encoded(GLYPH.astype(np.float32) / 255, "TIFF"),
    "float to 255": encoded(GLYPH.astype(np.float32), "TIFF"),
    **{
        f"{bits} bits of colour{suffix}": cv2.imencode(
            suffix, np.dstack([GLYPH.astype(np.uint16) << (bits - 8)] * 3)
        )[1].tobytes()
        for bits in (10, 12, 14, 16)
        for suffix in (".png", ".tif", ".ppm")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_picture_whatever_its_suffix(form, file_of):
    (picture,) = read_pages(file_of(FORMS[form]))
    assert np.abs(grey(picture) - GLYPH).max() <= (12 if "jpeg" in form else 1)


@pytest.mark.parametrize("pixels", [GLYPH / 255, np.dstack([GLYPH / np.float32(255)] * 3)])
def test_float_tiffs_that_pillow_lacks(pixels, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb" if pixels.ndim == 3 else None)
    assert (grey(read_picture(tmp_path / "a.tif")) == GLYPH).all()


@pytest.mark.parametrize(("colour", "channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_short_png_path_agrees_with_pillow_on_every_row_filter(colour, channels):
    random = np.random.default_rng(colour)
    for width, levels in ((1, 256), (13, 256), (13, 3)):  # Few levels make the predictors tie.
        rows = random.integers(0, levels, (60, 1 + width * channels), np.uint8)
        rows[:, 0] = random.integers(0, 5, 60)
        content = png(width, 60, rows.tobytes(), colour)
        stored = np.frombuffer(content, np.uint8).copy()
        [samples] = decode_plain_pngs(stored, np.array([(0, len(stored))]))
        np.testing.assert_array_equal(samples, Image.open(BytesIO(content)))


@pytest.mark.parametrize("in_kernels", [True, False])
def test_a_batch_of_mixed_files_keeps_its_order(in_kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "AVAILABLE", in_kernels)
    pictures = [np.full((400, 300 + n), n, np.uint8) for n in range(24)]  # several buffers' worth
    sources = [tmp_path / f"{n}é.{'png' if n % 5 else 'tif'}" for n in range(24)]
    for picture, path in zip(pictures, sources, strict=True):
        Image.fromarray(picture).save(path)
    sources[7], sources[8], sources[9], sources[11] = pictures[7], "gone.png", "a\0b", tmp_path
    for number, ready in enumerate(list(fetched(sources))):
        if number in (8, 9, 11):
            with pytest.raises(ImageError):
                read_pages(ready)
        else:
            np.testing.assert_array_equal(*read_pages(ready), pictures[number])


@pytest.mark.parametrize(("files", "by_pillow"), [(3, b"True"), (100, b"False")])
def test_only_many_small_pngs_are_read_by_kernels(files, by_pillow, file_of):
    code = (
        "import sys; from ocrpipe.io.images.sources import pages_of;"
        f"pages = [picture for _, picture in pages_of(sys.argv[1:] * {files})];"
        "print(pages[-1].shape, 'PIL' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, file_of(FORMS["png L"])])
    assert output.split() == [b"(32,", b"24)", by_pillow]


def test_a_file_longer_than_the_first_read(file_of):
    noise = np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8)
    assert (read_picture(file_of(encoded(noise, "PNG"))) == noise).all()


@pytest.mark.parametrize("stroke", [0, 255])
@pytest.mark.parametrize("channels", [1, 3])
def test_strokes_that_exist_only_in_alpha(stroke, channels, file_of):
    pixels = np.dstack([np.full_like(GLYPH, stroke)] * channels + [255 - GLYPH])
    for source in (pixels, pixels / 255, Image.fromarray(pixels), file_of(encoded(pixels, "PNG"))):
        assert (grey(read_picture(source)) == (255 - GLYPH if stroke else GLYPH)).all()


def test_a_transparent_palette_colour_is_paper(file_of):
    image = Image.fromarray(GLYPH // 255).convert("P")
    image.putpalette([0, 0, 0, 0, 0, 0])
    content = BytesIO()
    image.save(content, "PNG", transparency=1)
    assert (grey(read_picture(file_of(content.getvalue()))) == GLYPH).all()


def test_a_transparent_margin_around_paper_becomes_paper():
    sheet = np.pad(
        np.dstack([GLYPH // 2 + 100, np.full_like(GLYPH, 255)]), [(9, 9), (9, 9), (0, 0)]
    )
    assert (read_picture(sheet) == np.pad(GLYPH // 2 + 100, 9, constant_values=227)).all()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_orientation_is_applied_once(orientation, format, file_of):
    exif = Image.Exif()
    exif[274] = orientation
    upright = ImageOps.exif_transpose(Image.open(BytesIO(encoded(GLYPH, "PNG", exif=exif))))
    path = file_of(
        encoded(GLYPH, format, exif=exif, quality=95)
        if format != "TIFF"
        else encoded(GLYPH, format, exif=exif)
    )
    with Image.open(BytesIO(path.read_bytes())) as opened:
        for source in (path, opened):
            assert np.abs(grey(read_picture(source)) - np.asarray(upright)).max() < 30


def test_pages_of_a_tiff_but_not_frames_of_a_gif(file_of):
    more = {"save_all": True, "append_images": [Image.fromarray(255 - GLYPH)]}
    path = file_of(encoded(GLYPH, "TIFF", **more))
    assert [page[0, 0] for page in read_pages(path)] == [255, 0]
    assert [page[0, 0] for page in read_pages(Page(str(path), 2))] == [0]
    with pytest.raises(ImageError, match="no page 3: the file has 2"):
        read_picture(Page(str(path), 3))
    assert len(list(read_pages(file_of(encoded(GLYPH, "GIF", **more))))) == 1


def test_the_pages_before_a_cut_are_kept(file_of):
    content = encoded(GLYPH, "TIFF", save_all=True, append_images=[Image.fromarray(GLYPH)])
    pages = iter(read_pages(file_of(content[:-300])))
    assert (next(pages) == GLYPH).all()
    with pytest.raises(ImageError, match="cut-off TIFF"):
        next(pages)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty file"),
        (b"hello", "not an image"),
        (b"%PDF-1.7", "cut-off PDF"),
        (FORMS["png L"][:55], "cut-off PNG"),
        (FORMS["jpeg L"][:-40], "cut-off JPEG"),
        (FORMS["jpeg L"].replace(b"\xc0\0\x0b\x08", b"\xc1\0\x0b\x0c"), "kind of JPEG.*12-bit"),
        (FORMS["BMP"][:30] + b"\5" + FORMS["BMP"][31:], "kind of BMP cannot be read"),
        (png(2, 1, b"\x05ab"), "damaged"),
        (png(40_000, 40_000, b""), "too large"),
        (png(12_000, 12_000, b""), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
def test_bad_files_name_their_cause(content, cause, file_of):
    with pytest.raises(ImageError, match=cause):
        read_picture(file_of(content))


@pytest.mark.parametrize(
    "source",
    [
        "missing.png",
        ".",
        "nul\0.png",
        None,
        np.zeros(5),
        np.zeros((0, 4)),
        np.zeros((9, 9, 9)),
        np.full((3, 3), np.nan),
        np.array([["a"]]),
    ],
)
def test_bad_sources_are_image_errors(source):
    with pytest.raises(ImageError):
        read_picture(source)


@pytest.mark.filterwarnings("ignore:::PIL")
def test_mutated_files_give_a_picture_or_an_error_and_print_nothing(file_of, capfd):
    random = np.random.default_rng(0)
    outcomes = set()
    for original in FORMS.values():
        for _ in range(25):
            content = np.frombuffer(original, np.uint8).copy()
            content[random.integers(0, len(content), 2)] ^= np.uint8(1 << random.integers(8))
            end = random.integers(len(content)) if random.random() < 0.2 else None
            try:
                outcomes |= {page.dtype for page in read_pages(file_of(content[:end].tobytes()))}
            except ImageError:
                outcomes.add("error")
    assert outcomes == {np.dtype(np.uint8), "error"}
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "pixels",
    [
        GLYPH > 0,
        GLYPH // 255,
        GLYPH.astype(int),
        GLYPH / 127.5 - 1,
        GLYPH / 255 * 3.2 - 0.42,
        GLYPH / 255 * 16,
        GLYPH * 1e6,
        GLYPH[..., None],
        GLYPH[None],
        np.stack([GLYPH] * 3),
        np.asfortranarray(GLYPH),
        (GLYPH.astype(np.uint16) * 257).astype(">u2"),
    ],
)
def test_arrays_of_any_range_and_layout(pixels):
    assert (grey(read_picture(pixels)) == GLYPH).all()


def test_an_image_in_a_stack_is_scaled_as_it_would_be_alone():
    stack = np.stack([GLYPH / 255, GLYPH / 2, GLYPH * 16.0])
    assert (as_pictures(stack) == [read_picture(image) for image in stack]).all()


def test_a_ready_stack_is_not_copied():
    stack = np.stack([GLYPH] * 3)
    assert as_pictures(stack) is stack
    assert as_pictures(stack[:0]).shape == (0, 32, 24)


def test_a_phone_s_heic_is_turned_upright_once(file_of):
    """The file holds GLYPH on its side, with orientation 6."""
    content = Path(__file__).with_name("turned.heic").read_bytes()
    assert np.abs(grey(read_picture(file_of(content))) - GLYPH).max() < 30
    with pytest.raises(ImageError, match="cut-off HEIC"):
        read_picture(file_of(content[:-40]))


def test_each_picture_of_a_heic_is_a_page_and_a_missing_library_is_named(tmp_path, monkeypatch):
    from pillow_heif import from_pillow

    both = from_pillow(Image.new("RGB", (64, 64), "white"))
    both.add_from_pillow(Image.new("RGB", (80, 64), "black"))
    both.save(path := tmp_path / "two.heic", primary_index=1)
    assert [(page.shape[1], page.mean() > 128) for page in read_pages(path)] == [
        (64, True),
        (80, False),
    ]
    assert count_pages(path) == 2
    for name in ("pillow_heif", "pi_heif"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImageError, match=r"pip install 'ocrpipe\[heic\]'"):
        read_picture(path)


@pytest.mark.parametrize(
    "encode",
    [
        imagecodecs.png_encode,
        lambda rgb: imagecodecs.png_encode(np.dstack([rgb, np.full_like(rgb[..., 0], 65535)])),
        imagecodecs.jpeg2k_encode,
        lambda rgb: b"P6 24 32 65535\n" + rgb.astype(">u2").tobytes(),
    ],
)
def test_deep_colour_keeps_its_low_bits_and_its_channels(encode, file_of):
    rgb = np.dstack([GLYPH, GLYPH // 2, GLYPH // 3])
    deep = np.rint(rgb / 255 * 1023).astype(np.uint16)
    np.testing.assert_array_equal(read_picture(file_of(encode(deep))), rgb)


def test_a_dark_picture_of_eight_bits_stays_dark(file_of):
    dark = np.dstack([GLYPH // 9] * 3)
    np.testing.assert_array_equal(read_picture(file_of(encoded(dark, "PPM"))), dark)


@pytest.mark.parametrize("in_kernels", [True, False])
@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_an_image_from_a_pipe(format, in_kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "AVAILABLE", in_kernels)
    noise = np.random.default_rng(0).integers(0, 256, (300, 300, 3), np.uint8)
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[encoded(noise, format)], daemon=True).start()
    np.testing.assert_array_equal(read_picture(pipe), noise)

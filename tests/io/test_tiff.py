import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from ocrpipe.errors import ImageError
from ocrpipe.io.images.reading import Page, count_pages, pages_or_errors, read_pages, read_picture

# Too large to be read in one piece, and unlike any turn or mirror of itself.
GREY = np.random.default_rng(0).integers(0, 256, (320, 240), np.uint8)
RGB = np.dstack([GREY, GREY[::-1], GREY[:, ::-1]])
DEPTHS = {"u1": 255, "u2": 65535, "i2": 1023, "u4": 4095, "f2": 1, "f4": 1, "f8": 255}


def deep(pixels, dtype):
    scaled = pixels / 255 * DEPTHS[dtype]
    return (scaled if dtype[0] == "f" else np.rint(scaled)).astype(dtype)


@pytest.fixture
def tiff_of(tmp_path):
    def write(*pages, byteorder="<"):
        with tifffile.TiffWriter(tmp_path / "a.tif", byteorder=byteorder) as tiff:
            for pixels, options in pages:
                tiff.write(pixels, metadata=None, **options)
        return tmp_path / "a.tif"

    return write


def overwrite(path, page, tag, value):
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        tiff.pages[page].tags[tag].overwrite(value)


@pytest.mark.parametrize("dtype", DEPTHS)
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits"])
def test_samples_of_any_type_order_layout_and_codec(dtype, byteorder, compression, tiff_of):
    plain, rgb = {"compression": compression}, {"compression": compression, "photometric": "rgb"}
    grey, colour = GREY[:48, :32], RGB[:48, :32]
    path = tiff_of(
        (deep(grey, dtype), plain),
        (deep(colour, dtype), rgb | {"tile": (16, 16)}),
        (deep(colour, dtype).transpose(2, 0, 1), rgb | {"planarconfig": "separate"}),
        byteorder=byteorder,
    )
    for page, expected in zip(read_pages(path), (grey, colour, colour), strict=True):
        np.testing.assert_array_equal(page, expected)


@pytest.mark.parametrize("behind_a_float_page", [False, True])
@pytest.mark.parametrize(
    ("pixels", "options", "expected"),
    [
        (255 - GREY, {"photometric": "miniswhite"}, GREY),
        (deep(255 - GREY, "u2"), {"photometric": "miniswhite"}, GREY),
        (GREY < 128, {"photometric": "miniswhite"}, (GREY >= 128) * 255),
        (255 - GREY, {"colormap": deep(np.tile(np.arange(256)[::-1], (3, 1)), "u2")}, GREY),
        (deep(np.dstack([255 - RGB, 0 * GREY]), "u2"), {"photometric": "separated"}, RGB),
        (deep(np.dstack([RGB, GREY]), "u2"), {"photometric": "rgb", "extrasamples": [0]}, RGB),
        (deep(np.dstack([0 * RGB, 255 - GREY]), "u2"), {"photometric": "rgb"}, GREY),
        (GREY, {"compression": "png"}, GREY),
    ],
)
def test_colour_spaces(pixels, options, expected, behind_a_float_page, tiff_of):
    *_, page = read_pages(tiff_of(*[(GREY / 255, {})] * behind_a_float_page, (pixels, options)))
    assert (np.atleast_3d(page) == np.atleast_3d(expected)).all()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("dtype", ["u1", "u2", "f8"])
def test_orientation(orientation, dtype, tiff_of):
    reference = Image.fromarray(GREY)
    reference.getexif()[274] = orientation
    expected = ImageOps.exif_transpose(reference)
    path = tiff_of((deep(GREY, dtype), {"extratags": [(274, "H", 1, orientation)]}))
    np.testing.assert_array_equal(read_picture(path), expected)
    if dtype == "u1":
        with Image.open(path) as image:
            np.testing.assert_array_equal(read_picture(image), expected)
            assert image.filename == str(path)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize(
    ("resolution", "orientation", "shape"),
    [
        ((204, 98), 1, (666, 240)),
        ((204, 98), 6, (240, 666)),
        ((100, 200), 1, (320, 480)),
        ((204, 196), 1, (320, 240)),
        ((300, 1), 1, (320, 240)),
        ((300, 0), 1, (320, 240)),
    ],
)
def test_a_fax_gets_square_pixels(resolution, orientation, shape, dtype, tiff_of):
    options = {"resolution": resolution, "extratags": [(274, "H", 1, orientation)]}
    assert read_picture(tiff_of((deep(GREY, dtype), options))).shape == shape


def test_thumbnails_and_masks_are_no_pages(tiff_of):
    thumbnail = GREY[::8, ::8], {"subfiletype": 1}
    mask = GREY > 9, {"subfiletype": 4, "photometric": "mask"}
    path = tiff_of(thumbnail, (GREY, {}), mask, (GREY[::-1] / 255, {}), thumbnail, (255 - GREY, {}))
    np.testing.assert_array_equal(list(read_pages(path)), [GREY, GREY[::-1], 255 - GREY])
    np.testing.assert_array_equal(read_picture(Page(str(path), 3)), 255 - GREY)
    assert count_pages(path) == 3
    assert read_picture(tiff_of(thumbnail)).shape == (40, 30)


@pytest.mark.parametrize("bad", [0, 1])
@pytest.mark.parametrize(
    ("tag", "value", "cause"),
    [
        ("Compression", 8, "damaged or cut-off TIFF"),
        ("Compression", 34661, "compression JBIG cannot be read"),
        ("PhotometricInterpretation", 32803, "colour space CFA cannot be read"),
        ("ImageWidth", 4_000_000, "too large"),
    ],
)
def test_a_page_that_fails_does_not_cost_the_others(bad, tag, value, cause, tiff_of):
    path = tiff_of(*[(GREY, {})] * 3)
    overwrite(path, bad, tag, value)
    pages = list(pages_or_errors(path))
    assert cause in str(pages.pop(bad))
    np.testing.assert_array_equal(pages, [GREY, GREY])
    with pytest.raises(ImageError, match=cause):
        list(read_pages(path))


def test_a_file_that_ends_between_pages_says_so(tiff_of):
    path = tiff_of((GREY, {}), (GREY, {}))
    with tifffile.TiffFile(path) as tiff:
        end = tiff.pages[1].offset
    path.write_bytes(path.read_bytes()[:end])
    first, second = pages_or_errors(path)
    assert (first == GREY).all()
    assert (str(second), count_pages(path)) == ("damaged or cut-off TIFF file", 2)

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from ocrpipe.errors import ImageError
from ocrpipe.io import limits
from ocrpipe.io.images import Page, count_pages, read_pages, read_picture

NOISE = np.random.default_rng(0).random((3, 211, 157)) < 0.5
# Two inches by one, with the left inch black.
DRAWN = "<< /Type /Page /MediaBox [0 0 144 72] /Contents 3 0 R {} >>"


def written(path, *pages, trailer="", content="0 0 72 72 re f"):
    kids = " ".join(f"{number} 0 R" for number in range(4, 4 + len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>",
        f"<< /Length {len(content)} >> stream\n{content}\nendstream",
        *pages,
    ]
    body = "".join(f"{number} 0 obj {text} endobj\n" for number, text in enumerate(objects, 1))
    path.write_text(f"%PDF-1.4\n{body}trailer << /Root 1 0 R {trailer} >>\n%%EOF")
    return path


def scanned(path, dpi=300):
    first, *others = map(Image.fromarray, NOISE)
    first.save(path, resolution=dpi, save_all=True, append_images=others)
    return path


@pytest.mark.parametrize("dpi", [72, 150, 300, 600])
def test_a_scan_comes_back_pixel_for_pixel(dpi, tmp_path):
    path = scanned(tmp_path / "scan.pdf", dpi)
    np.testing.assert_array_equal(list(read_pages(path)), NOISE * 255)


def test_pages_are_counted_and_read_by_number(tmp_path):
    path = scanned(tmp_path / "scan.pdf")
    assert (count_pages(path), count_pages(Page(str(path), 2)), count_pages("gone")) == (3, 1, 1)
    np.testing.assert_array_equal(read_picture(Page(str(path), 2)), NOISE[1] * 255)
    with pytest.raises(ImageError, match="no page 4: the file has 3"):
        read_picture(Page(str(path), 4))


def test_a_drawn_page_has_200_dpi_and_is_turned_as_shown(tmp_path):
    path = written(tmp_path / "a.pdf", DRAWN.format(""), DRAWN.format("/Rotate 90"))
    plain, turned = read_pages(path)
    expected = np.tile(np.repeat([0, 255], 200), (200, 1))
    np.testing.assert_array_equal(plain, expected)
    np.testing.assert_array_equal(turned, expected.T)


@pytest.mark.parametrize(("over", "shape"), [("", (1, 2)), ("0 0 9 9 re f", (200, 400))])
def test_a_coarse_background_does_not_blur_what_is_drawn_on_it(over, shape, tmp_path):
    image = "q 144 0 0 72 0 0 cm BI /W 2 /H 1 /BPC 8 /CS /G ID zz EI Q "
    path = written(tmp_path / "a.pdf", DRAWN.format(""), content=image + over)
    assert read_picture(path).shape == shape


def test_colour_is_kept(tmp_path):
    path = written(tmp_path / "a.pdf", DRAWN.format(""), content="1 0 0 rg 0 0 72 72 re f")
    assert read_picture(path)[9, 9].tolist() == [255, 0, 0]


def test_a_huge_page_is_drawn_under_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIXELS", 5000)
    assert 4500 < read_picture(written(tmp_path / "a.pdf", DRAWN.format(""))).size <= 5000


def test_a_locked_pdf_says_so(tmp_path):
    keys = f"/O <{'ab' * 32}> /U <{'cd' * 32}>"
    lock = f"/Encrypt << /Filter /Standard /V 1 /R 2 /P -4 {keys} >> /ID [<01> <01>]"
    with pytest.raises(ImageError, match="locked; save a copy without its password"):
        read_picture(written(tmp_path / "a.pdf", DRAWN.format(""), trailer=lock))


def test_threads_take_turns(tmp_path):
    pages = [Page(str(scanned(tmp_path / "scan.pdf")), number) for number in (1, 2, 3)]
    with ThreadPoolExecutor(8) as pool:
        pictures = list(pool.map(read_picture, pages * 40))
    np.testing.assert_array_equal(pictures, np.tile(NOISE * 255, (40, 1, 1)))

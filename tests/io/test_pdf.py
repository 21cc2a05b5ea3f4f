import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from ocrpipe.errors import ImageError
from ocrpipe.forms.template.file import blank_picture
from ocrpipe.io import limits
from ocrpipe.io.images.reading import Page, count_pages, read_pages, read_picture
from tests.pdfs import pdf_of, stream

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


def page_of(path, content, about, *more, catalog=""):
    """Eight inches by four. `more` are the objects from 5 on."""
    page = f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 576 288] /Contents 4 0 R {about} >>"
    head = (
        f"<< /Type /Catalog /Pages 2 0 R {catalog} >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
    )
    path.write_bytes(pdf_of(*head, page, stream(content), *more))
    return path


def image(samples, more=""):
    height, width = samples.shape
    about = f"/Subtype /Image /Width {width} /Height {height} /ColorSpace /DeviceGray"
    return stream(samples.astype(np.uint8).tobytes(), f"{about} /BitsPerComponent 8 {more}")


SCAN = np.kron(np.random.default_rng(0).random((300, 600)) < 0.5, np.full((4, 4), 255))


def test_a_scan_in_strips_has_its_own_resolution_but_a_template_s_frame_stays(tmp_path):
    content = " ".join(f"q 576 0 0 72 0 {216 - 72 * n} cm /S{n} Do Q" for n in range(4))
    names = " ".join(f"/S{n} {5 + n} 0 R" for n in range(4))
    strips = map(image, np.split(SCAN, 4))
    path = page_of(tmp_path / "a.pdf", content, f"/Resources << /XObject << {names} >> >>", *strips)
    assert np.abs(read_picture(path) - SCAN).mean() < 10
    assert blank_picture(str(path)).shape == (800, 1600)


def test_a_layered_scan_has_the_resolution_of_its_mask(tmp_path):
    layers = image(np.zeros((2, 2)), "/SMask 6 0 R"), image(255 - SCAN)
    about = "/Resources << /XObject << /A 5 0 R >> >>"
    path = page_of(tmp_path / "a.pdf", "576 0 0 288 0 0 cm /A Do", about, *layers)
    assert np.abs(read_picture(path) - SCAN).mean() < 10


def test_a_page_may_count_in_a_larger_unit(tmp_path):
    path = page_of(tmp_path / "a.pdf", "0 0 9 9 re f", "/UserUnit 5")
    path.write_bytes(path.read_bytes().replace(b"576 288", b"072 036"))
    assert read_picture(path).shape == (500, 1000)


def test_bytes_before_the_header_are_skipped(tmp_path):
    path = scanned(tmp_path / "scan.pdf")
    path.write_bytes(b"HTTP/1.1 200 OK\r\n" * 20 + path.read_bytes())
    assert count_pages(path) == 3
    np.testing.assert_array_equal(read_picture(path), NOISE[0] * 255)


FIELD = "<< /Type /Annot /Subtype /Widget /FT /Tx /T (a) /V (7) /F 4 /Rect [0 0 288 288] {} >>"
TYPED = stream("0 0 288 288 re f", "/Subtype /Form /BBox [0 0 288 288]")


def test_typed_values_show_after_a_merge_has_dropped_the_list_of_fields(tmp_path):
    path = page_of(
        tmp_path / "a.pdf", "", "/Annots [5 0 R]", FIELD.format("/AP << /N 6 0 R >>"), TYPED
    )
    assert read_picture(path)[400, [400, 1200]].tolist() == [0, 255]
    with pytest.raises(ImageError, match="typed values that it does not draw"):
        read_picture(page_of(path, "", "/Annots [5 0 R]", FIELD.format("")))


def test_xfa_beside_plain_fields_is_quiet_and_xfa_alone_is_refused(tmp_path):
    objects = FIELD.format("/AP << /N 6 0 R >>"), TYPED, stream("<xdp/>")
    form = "/AcroForm << /Fields [5 0 R] /XFA 7 0 R >>"
    path = page_of(tmp_path / "a.pdf", "", "/Annots [5 0 R]", *objects, catalog=form)
    code = (
        "import sys; from ocrpipe.io.images import read_picture as r; print(r(sys.argv[1]).min())"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("0\n", "")
    with pytest.raises(ImageError, match="print it to a PDF"):
        read_picture(page_of(path, "", "", *objects, catalog=f"{form} /NeedsRendering true"))

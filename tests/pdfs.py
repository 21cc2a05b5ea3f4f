"""Small PDFs, written object by object."""


def pdf_of(*objects):
    """The first object is the catalog."""
    content, table = b"%PDF-1.7\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, each in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(content)
        content += b"%d 0 obj\n%b\nendobj\n" % (
            number,
            each if isinstance(each, bytes) else each.encode(),
        )
    trailer = b"trailer\n<< /Root 1 0 R /Size %d >>\n" % (len(objects) + 1)
    return content + table + trailer + b"startxref\n%d\n%%%%EOF\n" % len(content)


def stream(content, about=""):
    content = content if isinstance(content, bytes) else content.encode()
    return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (about.encode(), len(content), content)


def pdf_with_fields():
    """A page of 400 by 400 points, with a comb, two radio buttons and a signature."""
    widget = "<< /Type /Annot /Subtype /Widget /P 3 0 R %s >>"
    button = (
        widget
        % "/Parent 6 0 R /Rect [%d 250 %d 265] /AS /Off /AP << /N << /%s 4 0 R /Off 4 0 R >> >>"
    )
    return pdf_of(
        "<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [5 0 R 6 0 R 9 0 R] >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 400 400] /Annots [5 0 R 7 0 R 8 0 R 9 0 R] >>",
        stream("", "/Subtype /Form /BBox [0 0 15 15]"),
        widget % "/FT /Tx /T (post, code) /Ff 16777216 /MaxLen 5 /Rect [72 292 216 328]",
        "<< /FT /Btn /T (status) /Ff 49152 /Kids [7 0 R 8 0 R] >>",
        button % (72, 87, "single"),
        button % (172, 187, "married"),
        widget % "/FT /Sig /T (signed) /Rect [72 100 300 150]",
    )

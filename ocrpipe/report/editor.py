"""The page on which a person draws a template."""

import hashlib
import os
from pathlib import Path

from ocrpipe.errors import ImageError
from ocrpipe.forms.template import PAGE_COLUMNS, REVIEW_COLUMNS
from ocrpipe.forms.template_file import read_tree, template_from
from ocrpipe.io.images import read_picture
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.report.rendering import data_url, write_page

_PIXELS, _QUALITY = 6_000_000, 88


def write_editor(source: str, path: str | os.PathLike) -> Path:
    """`source` is a blank page or a template. Returns where the template should be saved."""
    target = Path(source)
    if target.suffix.lower() in (".yaml", ".yml"):
        root = read_tree(source)
        template = template_from(root, source)
        page, head = template.page, root.plain() | {"name": template.name}
        fields = [
            {"name": name}
            | {key: each.plain() for key, each in node.value.items() if not each.is_null}
            for name, node in root.value["fields"].value.items()
        ]
        del head["fields"]
    else:
        try:
            page = read_picture(source)
        except ImageError as error:
            raise ImageError(f"{source}: {error}") from None
        name = "form" if target.stem.lower() in ("blank", "empty") else target.stem
        head, fields = {"name": name, "page": target.name}, []
        target = target.with_name("form.yaml")
    image = data_url(page, _PIXELS, _QUALITY)
    data = {
        # The browser keeps a draft under this key, for as long as the files stay as they are.
        "key": hashlib.sha256(ascii((head, fields, image)).encode()).hexdigest()[:20],
        "file": target.name,
        "head": head,
        "fields": fields,
        "size": page.shape[1::-1],
        "reserved": [*PAGE_COLUMNS, *REVIEW_COLUMNS],
    }
    write_page(path, "editor.html", data=data, image=image, models=list(shipped_models()))
    return target

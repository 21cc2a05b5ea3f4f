"""The page on which a person draws a template."""

import hashlib
import os
from typing import Any

from ocrpipe.io.results.tables import PAGE_COLUMNS, REVIEW_COLUMNS
from ocrpipe.jobs.editing import Draft, TrialPages, listed_fields
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.report.rendering import data_url

_PIXELS, _QUALITY = 6_000_000, 88


def editor_values(draft: Draft, trial: TrialPages | None = None) -> dict[str, Any]:
    """What `editor.html` is filled with. Without a `trial` there is no server, and it downloads."""
    images = [data_url(page, _PIXELS, _QUALITY) for page in draft.pages]
    head = {key: value for key, value in draft.plain.items() if key != "fields"}
    fields = [] if draft.is_new and not trial else listed_fields(draft.plain["fields"])
    placed = zip(trial.titles, trial.placed, strict=True) if trial else ()
    data = {
        # The browser keeps a draft under this key, for as long as the files stay as they are.
        "key": hashlib.sha256(ascii((head, fields, images)).encode()).hexdigest()[:20],
        "file": draft.path if trial else os.path.basename(draft.path),
        "isServed": trial is not None,
        "isSaved": os.path.exists(draft.path) or not trial,
        "head": head,
        "fields": fields,
        "found": draft.found,
        "pages": [
            {"size": page.shape[1::-1], "image": url}
            for page, url in zip(draft.pages, images, strict=True)
        ],
        "tried": [
            {"title": title, "page": number, "isFound": bool(warp)}
            for title, (number, warp) in placed
        ],
        "reserved": [*PAGE_COLUMNS, *REVIEW_COLUMNS],
    }
    return {"data": data, "models": list(shipped_models())}

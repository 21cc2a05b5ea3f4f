"""Getting the makers' PP-OCR model from the Hugging Face hub, once."""

import hashlib
from pathlib import Path

from ocrpipe.errors import OcrpipeError

NAME = "pp-ocr"
REPOSITORY = "PaddlePaddle/PP-OCRv6_small_rec_onnx"
REVISION = "b8f84f0b80c529de40b4fbb3544b84fa7233a513"
CHECKSUMS = {
    "inference.yml": "ab078671bb49f06228eadccd34f1bb501e157f7a047095ffb943ba81512c77d1",
    "inference.onnx": "5435fd747c9e0efe15a96d0b378d5bd157e9492ed8fd80edf08f30d02fa24634",
}


def download() -> Path:
    """The checked model file, with its YAML beside it. Cached files need no network."""
    return [_checked(name) for name in CHECKSUMS][-1]


def _checked(name: str) -> Path:
    from huggingface_hub import hf_hub_download

    for again in (False, True):  # a cached copy may have been damaged
        try:
            path = Path(hf_hub_download(REPOSITORY, name, revision=REVISION, force_download=again))
        except Exception as error:  # the hub's client fails in as many ways as a network does
            cause = str(error).strip().partition("\n")[0]
            raise OcrpipeError(
                f"cannot download {name} of {REPOSITORY} from the Hugging Face hub ({cause}). "
                "Without a network, copy that model's inference.onnx and inference.yml into one "
                "folder, and give --engine FOLDER/inference.onnx"
            ) from None
        if hashlib.sha256(path.read_bytes()).hexdigest() == CHECKSUMS[name]:
            return path
    raise OcrpipeError(f"{path}: its checksum is not that of the makers' file, so it is not used")

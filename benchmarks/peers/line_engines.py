"""Read lines with another engine, on one core. Runs in that engine's own environment.

python benchmarks/peers/line_engines.py Tesseract|RapidOCR FILE...
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path


def tesseract() -> Callable[[str], str]:
    os.environ["OMP_THREAD_LIMIT"] = "1"
    from tesserocr import PSM, PyTessBaseAPI

    data = os.environ.get("TESSDATA_PREFIX") or next(Path("/usr/share").glob("tess*/*/tessdata"))
    engine = PyTessBaseAPI(str(data), psm=PSM.SINGLE_LINE)
    engine.SetVariable("tessedit_char_whitelist", "0123456789.,-+/:%$")

    def read(file: str) -> str:
        engine.SetImageFile(file)
        return engine.GetUTF8Text()

    return read


def rapidocr() -> Callable[[str], str]:
    from rapidocr import RapidOCR

    one_thread = {
        f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")
    }
    engine = RapidOCR(params={"Global.log_level": "error", **one_thread})
    # A field is one line already, so only the recognizer runs.
    return lambda file: "".join(engine(file, use_det=False, use_cls=False).txts or ())


def main() -> None:
    engine, *files = sys.argv[1:]
    read = {"Tesseract": tesseract, "RapidOCR": rapidocr}[engine]()
    read(files[0])
    start = time.process_time()
    texts = [read(file) for file in files]
    seconds = time.process_time() - start
    print(json.dumps({"texts": ["".join(text.split()) for text in texts], "seconds": seconds}))


if __name__ == "__main__":
    main()

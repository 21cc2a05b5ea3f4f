import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some peers run on onnxruntime

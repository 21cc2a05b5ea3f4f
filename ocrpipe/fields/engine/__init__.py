"""A second reader for fields: a PP-OCR recognition model, run by onnxruntime."""

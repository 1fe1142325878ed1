"""The baseline: PP-OCR's recogniser on one core, allowed to say only digits."""

from collections.abc import Sequence

import cv2
import numpy as np
from rapidocr import RapidOCR
from rapidocr.ch_ppocr_rec import TextRecInput

from tallyhand.kernels.base import Gray

FASTEST = 160
"""The width in pixels to which cells are padded for timing. Its own default is 320."""


class PPOCR:
    def __init__(self, width: int = 320) -> None:
        engine = RapidOCR(
            params={
                "Global.log_level": "error",
                "Rec.rec_img_shape": [3, 48, width],
                "EngineConfig.onnxruntime.intra_op_num_threads": 1,
                "EngineConfig.onnxruntime.inter_op_num_threads": 1,
            }
        )
        engine(np.full((48, 96, 3), 255, np.uint8), use_det=False, use_cls=False)
        self._recogniser = engine.text_rec
        decoder = self._recogniser.postprocess_op
        allowed = [i for i, c in enumerate(decoder.character) if i == 0 or c in set("0123456789")]
        decoder.character = [decoder.character[i] for i in allowed]
        self._recogniser.postprocess_op = lambda scores, *args, **kwargs: decoder(
            scores[..., allowed], *args, **kwargs
        )

    def read(self, fields: Sequence[Gray]) -> list[str]:
        colour = [cv2.cvtColor(field, cv2.COLOR_GRAY2BGR) for field in fields]
        return list(self._recogniser(TextRecInput(img=colour)).txts)

import subprocess
import sys

import numpy as np
import pytest
import torch

from tallyhand.jobs.train import load_net, make_strip
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers import network, recogniser
from tallyhand.pipeline.weights import Convolutions, Layer


@pytest.mark.parametrize(("package", "height"), [(network, 32), (recogniser, 48)])
def test_floats_equal_torch_on_a_strip_and_integers_come_close(package, height, written):
    model = package.load_model(None)
    shapes = package.parse_settings(model.files["model.json"]).shapes
    net = load_net(model, shapes).eval()
    arrays = {name: value.numpy() for name, value in net.state_dict().items()}
    layers = [
        Layer.of(shape, arrays, f"layers.{n}.conv", f"layers.{n}.norm")
        for n, shape in enumerate(shapes)
    ]
    floats, integers = (
        Convolutions(layers, arrays["head.weight"], arrays["head.bias"], in_floats)
        for in_floats in (True, False)
    )
    inks = [find_ink(written(text)) for text in ("0", "1864", "907", "25")]
    views = [ink.view(ink.window(), height=height) for ink in inks]
    strip = make_strip(views, 128)
    with torch.no_grad():
        reference = net(strip).exp().numpy()
    for view, (start, stop) in zip(views, strip.spans, strict=True):
        assert floats(view[None])[0] == pytest.approx(reference[start:stop], abs=1e-4)
        assert 0 < np.abs(integers(view[None])[0] - reference[start:stop]).mean() < 0.004


def test_reading_needs_no_torch():
    script = (
        "import sys, numpy; from tallyhand.pipeline import read_fields;"
        "read_fields([numpy.full((40, 60), 255, 'uint8')]); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

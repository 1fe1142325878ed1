import platform

import pytest
import torch

from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.weights import int8

TEXTS = ["0", "1864", "907", "25"]


def lacking_integers(*_):
    raise RuntimeError("could not create a primitive descriptor")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="integers are used on x86 only")
@pytest.mark.parametrize("name", ["network", "skeleton"])
@pytest.mark.parametrize(
    "fault",
    [
        (int8.platform, "machine", lambda: "arm64"),
        (torch.ops.onednn, "qconv_prepack", lacking_integers),
    ],
    ids=["another processor", "another torch"],
)
def test_floats_take_over_and_read_the_same(name, fault, written, monkeypatch):
    fields = [written(text) for text in TEXTS]
    integers = [r.candidates[0] for r in build_reader(load_model(name)).read(fields)]
    monkeypatch.setattr(*fault)
    floats = [r.candidates[0] for r in build_reader(load_model(name)).read(fields)]
    assert [c.text for c in floats] == [c.text for c in integers] == TEXTS
    assert [c.confidence for c in floats] == pytest.approx(
        [c.confidence for c in integers], abs=0.02
    )
    assert floats != integers

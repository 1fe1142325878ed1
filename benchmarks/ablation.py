"""What each part of the training is worth on archives that the model has never seen.

python -m benchmarks.ablation [--data ../shared/data] [--examples 24000] [VARIANT]...

Every variant is a short training without the Paris registers or the cheques, and is then scored
on the train part of those two.
"""

import argparse
import time
from pathlib import Path
from unittest import mock

import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch import Tensor, nn

from benchmarks.report import heading, line, percent, spread
from tallyhand.jobs.cluster import use_one_thread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.train import BATCH_SIZE, Batches, Corpus, Learner, Mix, load_corpus
from tallyhand.jobs.train.network import CHANNELS
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.fields import FieldInk, find_ink
from tallyhand.pipeline.readers.network import NetworkReader, StringNet
from tallyhand.pipeline.readers.network.alphabet import LABEL_COUNT
from tallyhand.pipeline.readers.network.net import Strip

_TRAINED_ON = (
    *("strings/census_cells", "strings/danish_rows", "strings/danish_years"),
    *("strings/clinic_logbooks", "digits/nist", "digits/mnist", "digits/usps", "digits/swiss"),
)
_LEFT_OUT = ("paris_registers", "cheque_amounts")
_SCORED = 800
VARIANTS = {
    "whole": Mix(),
    "no-composing": Mix(composed=0, recomposed=0, touching=0),
    "no-pen": Mix(drawn=0),
    "no-damage": Mix(damaged=False),
    "no-balance": Mix(balanced=False),
    "no-ink-finding": Mix(),
    "resnet18": Mix(),
}


class PretrainedNet(nn.Module):
    """ResNet-18's first three stages with ImageNet's weights, and a CTC head."""

    def __init__(self) -> None:
        super().__init__()
        weights = load_file(hf_hub_download("timm/resnet18.a1_in1k", "model.safetensors"))
        weights["conv1.weight"] = weights["conv1.weight"].sum(1, keepdim=True).repeat(1, 2, 1, 1)

        def unit(conv: str, norm: str, stride: tuple[int, int] = (1, 1)) -> nn.Sequential:
            outputs, inputs, side, _ = weights[f"{conv}.weight"].shape
            parts = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
            layers = {conv: parts, norm: nn.BatchNorm2d(outputs)}
            for name, layer in layers.items():
                layer.load_state_dict({key: weights[f"{name}.{key}"] for key in layer.state_dict()})
            return nn.Sequential(*layers.values())

        self.stem = nn.Sequential(unit("conv1", "bn1", (2, 2)), nn.ReLU(), nn.MaxPool2d(3, 2, 1))
        self.paths, self.skips = nn.ModuleList(), nn.ModuleList()
        for name in (f"layer{stage}.{block}" for stage in (1, 2, 3) for block in (0, 1)):
            narrows = f"{name}.downsample.0.weight" in weights
            stride = (2, 1) if narrows else (1, 1)  # the width keeps a frame to four columns
            first = unit(f"{name}.conv1", f"{name}.bn1", stride)
            self.paths.append(nn.Sequential(first, nn.ReLU(), unit(f"{name}.conv2", f"{name}.bn2")))
            skip = f"{name}.downsample"
            self.skips.append(unit(f"{skip}.0", f"{skip}.1", stride) if narrows else nn.Identity())
        self.head = nn.Conv2d(256, LABEL_COUNT, (2, 1))

    def forward(self, strip: Strip) -> Tensor:
        features = self.stem(strip.pixels.contiguous()) * strip.inside
        for path, skip in zip(self.paths, self.skips, strict=True):
            features = (path(features) + skip(features)).relu() * strip.inside
        return self.head(features)[0, :, 0].T.log_softmax(1)

    def freeze(self) -> nn.Module:
        return self.eval()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="*", default=VARIANTS, help=", ".join(VARIANTS))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--examples", type=int, default=24_000)
    options = parser.parse_args()
    use_one_thread()
    corpus = load_corpus([options.data / f"{name}.parquet" for name in _TRAINED_ON])
    heading("variant", *_LEFT_OUT, "CPU seconds")
    for name in options.variants:
        started = time.process_time()
        if name == "no-ink-finding":
            with mock.patch.object(FieldInk, "window", _whole_field):
                scores = _score(_train(name, corpus, options.examples), options.data)
        else:
            scores = _score(_train(name, corpus, options.examples), options.data)
        line(name, *scores, f"{time.process_time() - started:.0f}")


def _whole_field(ink: FieldInk, line: int = 0, room: float = 1.0) -> tuple:
    return ink.whole


def _train(name: str, corpus: Corpus, examples: int) -> NetworkReader:
    torch.manual_seed(0)
    net = PretrainedNet() if name == "resnet18" else StringNet(CHANNELS)
    learner = Learner(net, 0.002) if name == "resnet18" else Learner(net)
    batches, total = Batches(corpus, VARIANTS[name], seed=0), examples // BATCH_SIZE
    for number in range(total):
        learner.learn(batches[number], number, total)
    return NetworkReader(net)


def _score(reader: NetworkReader, data: Path) -> list[str]:
    scores = []
    for name in _LEFT_OUT:
        rows = spread(list(iter_labelled(data / "strings" / f"{name}.parquet", "train")), _SCORED)
        beliefs = reader.beliefs([find_ink(row.decode()) for row in rows])
        pairs = zip(beliefs, rows, strict=True)
        right = sum(digits_of(max(b, key=b.get)) == digits_of(row.label) for b, row in pairs)
        scores.append(percent(right / len(rows)))
    return scores


if __name__ == "__main__":
    main()

"""Which parts make which reader."""

import safetensors.numpy

from tallyhand.kernels.cuts._fuzzy import FuzzyRules
from tallyhand.pipeline.readers._base import Model, Reader
from tallyhand.pipeline.readers.parts._analysis import Analyser
from tallyhand.pipeline.readers.parts._counter import Counter
from tallyhand.pipeline.readers.parts._digit_reader import DigitReader
from tallyhand.pipeline.readers.parts._files import WEIGHTS_FILE
from tallyhand.pipeline.readers.parts._length import LengthEstimator
from tallyhand.pipeline.readers.parts._multi_module import MultiModule
from tallyhand.pipeline.readers.parts._pair_reader import PairAnalyser
from tallyhand.pipeline.readers.parts._piece_net import PieceClassifier
from tallyhand.pipeline.readers.parts._pieces import Cutter
from tallyhand.pipeline.readers.parts._prototypes import Prototypes
from tallyhand.pipeline.readers.parts._ranking import ByMean, ByProduct
from tallyhand.pipeline.readers.parts._skeleton_cutter import SkeletonCutter
from tallyhand.pipeline.readers.parts._string_reader import StringReader
from tallyhand.pipeline.readers.parts._weights import Perceptron, Weights, below
from tallyhand.pipeline.readers.parts._window_cutter import WindowCutter


def build_reader(model: Model) -> Reader:
    weights = weights_of(model)
    calibration = weights[f"confidence/{model.reader}"]
    if model.reader == "multi-module":
        return DigitReader(multi_module(weights, masked=False), calibration)
    return StringReader(analyser(weights, model.reader), calibration)


def weights_of(model: Model) -> Weights:
    return safetensors.numpy.load(model.files[WEIGHTS_FILE])


def analyser(weights: Weights, reader: str) -> Analyser:
    cutter_name, _, classifier = reader.partition(":")
    cuts = cutter(weights, cutter_name)
    if not classifier:
        return Analyser(
            cuts, PieceClassifier(below(weights, "piece-network")), ByProduct(length(weights))
        )
    # These readers are the thesis's own, so its own estimator gives the length.
    ranking = ByMean(length(weights, counted=False))
    if classifier == "multi-module":
        return Analyser(cuts, multi_module(weights, cutter_name == "window"), ranking)
    prototypes = Prototypes(**below(weights, "prototypes"))
    if classifier == "pairs":
        return PairAnalyser(cuts, prototypes)
    return Analyser(cuts, prototypes, ranking)


def cutter(weights: Weights, name: str) -> Cutter:
    if name == "window":
        return WindowCutter()
    return SkeletonCutter(FuzzyRules(**below(weights, "rules")))


def multi_module(weights: Weights, masked: bool) -> MultiModule:
    modules = below(weights, "masked-modules" if masked else "modules")
    return MultiModule(modules, weights["templates/points"], masked)


def length(weights: Weights, counted: bool = True) -> LengthEstimator:
    own = below(weights, "length/counted" if counted else "length/structural")
    counter = Counter(below(weights, "counter")) if counted else None
    return LengthEstimator(Perceptron.of(own, "network"), own["centres"], counter)

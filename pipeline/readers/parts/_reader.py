"""Which parts make which reader."""

import safetensors.numpy

from tallyhand.kernels._types import Floats
from tallyhand.kernels.cuts._fuzzy import FuzzyRules
from tallyhand.pipeline.readers._base import Model, Reader
from tallyhand.pipeline.readers._registry import DIGIT_READERS
from tallyhand.pipeline.readers.parts._analysis import Analyser
from tallyhand.pipeline.readers.parts._contour import ContourAnalyser, ContourCutter
from tallyhand.pipeline.readers.parts._counter import Counter
from tallyhand.pipeline.readers.parts._digit_reader import DigitReader
from tallyhand.pipeline.readers.parts._files import WEIGHTS_FILE
from tallyhand.pipeline.readers.parts._junction import JunctionCutter, RuleBase
from tallyhand.pipeline.readers.parts._length import LengthEstimator
from tallyhand.pipeline.readers.parts._multi_module import MultiModule
from tallyhand.pipeline.readers.parts._pair_reader import PairAnalyser
from tallyhand.pipeline.readers.parts._piece_net import PieceClassifier
from tallyhand.pipeline.readers.parts._pieces import Cutter
from tallyhand.pipeline.readers.parts._primitives import PrimitiveTree
from tallyhand.pipeline.readers.parts._prototypes import Prototypes
from tallyhand.pipeline.readers.parts._ranking import ByMean, ByProduct
from tallyhand.pipeline.readers.parts._shapes import ShapeAnalyser
from tallyhand.pipeline.readers.parts._skeleton_cutter import SkeletonCutter
from tallyhand.pipeline.readers.parts._split_merge import SegmentCutter, SplitMergeAnalyser
from tallyhand.pipeline.readers.parts._string_reader import StringReader
from tallyhand.pipeline.readers.parts._weights import Perceptron, Weights, below
from tallyhand.pipeline.readers.parts._window_cutter import WindowCutter

PLAIN_CUTTERS: dict[str, Cutter] = {
    "window": WindowCutter(),
    "contour": ContourCutter(),
    "split-merge": SegmentCutter(),
    "junction": JunctionCutter(),
}
"""Those that have nothing to learn."""


def build_reader(model: Model) -> Reader:
    weights = weights_of(model)
    calibration = weights[f"confidence/{model.reader}"]
    if model.reader in DIGIT_READERS:
        return DigitReader(digit_classifier(weights, model.reader), calibration)
    return StringReader(analyser(weights, model.reader), calibration)


def weights_of(model: Model) -> Weights:
    return safetensors.numpy.load(model.files[WEIGHTS_FILE])


def analyser(weights: Weights, reader: str) -> Analyser:
    cutter_name, _, classifier = reader.partition(":")
    cuts = cutter(weights, cutter_name)
    if f"constants/{reader}" in weights:
        return fitted_analyser(weights, reader, weights[f"constants/{reader}"])
    if not classifier:
        return Analyser(cuts, piece_classifier(weights), ByProduct(length(weights)))
    # These readers are the thesis's own, so its own estimator gives the length.
    ranking = ByMean(length(weights, counted=False))
    if classifier == "multi-module":
        return Analyser(cuts, multi_module(weights, cutter_name == "window"), ranking)
    prototypes = Prototypes(**below(weights, "prototypes"))
    if classifier == "pairs":
        return PairAnalyser(cuts, prototypes)
    return Analyser(cuts, prototypes, ranking)


def fitted_analyser(
    weights: Weights, reader: str, constants: Floats
) -> ContourAnalyser | ShapeAnalyser:
    """Those that choose their path by constants of their own."""
    if reader == "junction:rules":
        rules = RuleBase(**below(weights, "rule-base"))
        return ShapeAnalyser(JunctionCutter(), rules, constants=constants)
    parts = cutter(weights, reader), piece_classifier(weights)
    if reader == "split-merge":
        transitions = weights["transitions/counts"]
        return SplitMergeAnalyser(*parts, constants=constants, transitions=transitions)
    return (ContourAnalyser if reader == "contour" else ShapeAnalyser)(*parts, constants=constants)


def piece_classifier(weights: Weights) -> PieceClassifier:
    return PieceClassifier(below(weights, "piece-network"))


def digit_classifier(weights: Weights, reader: str) -> MultiModule | PrimitiveTree:
    if reader == "primitives":
        return PrimitiveTree(**below(weights, "tree"))
    return multi_module(weights, masked=False)


def cutter(weights: Weights, name: str) -> Cutter:
    if name in PLAIN_CUTTERS:
        return PLAIN_CUTTERS[name]
    return SkeletonCutter(FuzzyRules(**below(weights, "rules")))


def multi_module(weights: Weights, masked: bool) -> MultiModule:
    modules = below(weights, "masked-modules" if masked else "modules")
    return MultiModule(modules, weights["templates/points"], masked)


def length(weights: Weights, counted: bool = True) -> LengthEstimator:
    own = below(weights, "length/counted" if counted else "length/structural")
    counter = Counter(below(weights, "counter")) if counted else None
    return LengthEstimator(Perceptron.of(own, "network"), own["centres"], counter)

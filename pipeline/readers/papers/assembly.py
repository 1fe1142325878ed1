"""Which cutter, classifier and search make which reader."""

import safetensors.numpy

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import SPARSE, FuzzyRules
from tallyhand.pipeline.base import Reader
from tallyhand.pipeline.classify import (
    Mahalanobis,
    MultiModule,
    PieceClassifier,
    PrimitiveTree,
    Prototypes,
    RuleBase,
    TwoNetworks,
)
from tallyhand.pipeline.readers import DIGIT_READERS
from tallyhand.pipeline.segment import (
    MOST_CUTS,
    Analyser,
    ByMean,
    ByProduct,
    ContourAnalyser,
    ContourCutter,
    Counter,
    Cutter,
    JunctionCutter,
    LengthEstimator,
    PublishedSplitMerge,
    SegmentCutter,
    ShapeAnalyser,
    SkeletonCutter,
    SplitMergeAnalyser,
    UnionCutter,
    WindowCutter,
)
from tallyhand.pipeline.weights import Model, Perceptron, Weights, below

from .digits import DigitReader
from .files import ADDED_FILE, WEIGHTS_FILE
from .pairs import PairAnalyser
from .strings import StringReader

PLAIN_CUTTERS: dict[str, Cutter] = {
    "window": WindowCutter(),
    "contour": ContourCutter(),
    "split-merge": SegmentCutter(),
    "junction": JunctionCutter(),
}
"""Those that have nothing to learn."""
_PUBLISHED_CUTTERS: dict[str, Cutter] = {
    "contour:published": ContourCutter(SPARSE, closes=True),
    "split-merge:published": SegmentCutter(at_turns=False),
}


def build_reader(model: Model) -> Reader:
    """The reader that the model was loaded for."""
    weights = weights_of(model)
    calibration = weights[f"confidence/{model.reader}"]
    if model.reader in DIGIT_READERS:
        return DigitReader(digit_classifier(weights, model.reader), calibration)
    return StringReader(analyser(weights, model.reader), calibration)


def weights_of(model: Model) -> Weights:
    """All the model's arrays, by name."""
    files = (model.files[name] for name in (WEIGHTS_FILE, ADDED_FILE) if name in model.files)
    return {name: w for data in files for name, w in safetensors.numpy.load(data).items()}


def analyser(weights: Weights, reader: str, most_cuts: int = MOST_CUTS) -> Analyser:
    """The cutter, classifier and search of a reader of strings. `most_cuts` is the skeleton
    cutter's cap."""
    cutter_name, _, classifier = reader.partition(":")
    cuts = cutter(weights, cutter_name, most_cuts)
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
    if reader == "contour:published":
        recogniser = Mahalanobis(**below(weights, "mahalanobis"))
        return ContourAnalyser(cutter(weights, reader), recogniser, constants=constants)
    if reader == "split-merge:published":
        return PublishedSplitMerge(
            cutter(weights, reader),
            TwoNetworks(below(weights, "two-networks")),
            constants=constants,
            transitions=weights["transitions/counts"],
        )
    steps = cutter(weights, reader), piece_classifier(weights)
    if reader == "split-merge":
        transitions = weights["transitions/counts"]
        return SplitMergeAnalyser(*steps, constants=constants, transitions=transitions)
    return (ContourAnalyser if reader == "contour" else ShapeAnalyser)(*steps, constants=constants)


def piece_classifier(weights: Weights) -> PieceClassifier:
    """The piece network."""
    return PieceClassifier(below(weights, "piece-network"))


def digit_classifier(weights: Weights, reader: str) -> MultiModule | PrimitiveTree:
    """That of one of the `DIGIT_READERS`."""
    if reader == "primitives":
        return PrimitiveTree(**below(weights, "tree"))
    return multi_module(weights, masked=False)


def cutter(weights: Weights, name: str, most_cuts: int = MOST_CUTS) -> Cutter:
    """That of the reader `name`. `most_cuts` is the skeleton cutter's cap."""
    if plain := _PUBLISHED_CUTTERS.get(name) or PLAIN_CUTTERS.get(name.partition(":")[0]):
        return plain
    skeleton = SkeletonCutter(FuzzyRules(**below(weights, "rules")), most_cuts)
    return UnionCutter((skeleton, WindowCutter())) if name == "skeleton+window" else skeleton


def multi_module(weights: Weights, masked: bool) -> MultiModule:
    """Lu's classifier of chapter 4, or its `masked` form for windows."""
    modules = below(weights, "masked-modules" if masked else "modules")
    return MultiModule(modules, weights["templates/points"], masked)


def length(weights: Weights, counted: bool = True) -> LengthEstimator:
    """The thesis's estimator, or the one that is also given the counting network's counts."""
    own = below(weights, "length/counted" if counted else "length/structural")
    counter = Counter(below(weights, "counter")) if counted else None
    return LengthEstimator(Perceptron.of(own, "network"), own["centres"], counter)

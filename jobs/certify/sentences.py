"""What an attempt at certifying comes to, in words that can be quoted."""

from scipy.stats import binomtest

from .bounds import RISK, Plan, least_sample


def needs(plan: Plan, max_error: float) -> str:
    """Said before any answer is seen."""
    said = (
        f"A bound of {_share(max_error)} needs a sample of at least {least_sample(max_error):,} "
        "fields, with none wrong, and more for each error."
    )
    if plan.size < least_sample(max_error):
        return said
    return (
        f"{said} This sample has {plan.size:,}; by their confidences, its chance of proving the "
        f"bound is about {round(plan.chance, 1):.0%}."
    )


def too_few(max_error: float, size: int, available: int) -> str:
    """Where no answers could prove the bound."""
    cause = f"there are only {size:,} to draw from" if size == available else f"{size:,} is too few"
    return (
        f"Nothing can be certified: a bound of {_share(max_error)} needs a sample of at least "
        f"{least_sample(max_error):,} fields, and {cause}."
    )


def waiting(record: dict) -> str:
    """Where the sample is not yet answered."""
    return (
        f"{record['unanswered']:,} of the {record['sample_size']:,} sampled fields wait for an "
        "answer. Open `tallyhand review` on this folder, answer them under Certify, and run the "
        "same `tallyhand certify` again."
    )


def failed(record: dict) -> str:
    """Where the sample does not prove even the first threshold."""
    checked, wrong = record["checked"], record["wrong"]
    most = 1.0
    if checked:
        most = binomtest(wrong, checked, alternative="less").proportion_ci(1 - RISK).high
    return (
        f"Nothing can be certified at {_share(record['max_error'])}: of the {checked:,} sampled "
        f"fields with a confidence of {record['steps'][0]['threshold']} or more, {wrong:,} were "
        f"wrong, so the error there may be as high as {most:.1%}. A larger --sample or "
        "--max-error may succeed, and so may reading with --learn."
    )


def certified(record: dict) -> str:
    """The sample, the bound, the share accepted and the model, and whatever limits the claim."""
    scope = f" of {', '.join(record['fields'])}" * bool(record["others"])
    scope += f" that {record['answers']} lists" * bool(record["unlisted"])
    sentences = [
        f"Tallyhand's model {' and '.join(record['models'])} accepted {record['accepted']:,} of "
        f"the {record['written']:,} written fields{scope} "
        f"({record['accepted'] / record['written']:.1%}), those with a confidence of "
        f"{record['threshold']} or more; with {1 - RISK:.0%} confidence, at most "
        f"{_share(record['max_error'])} of them are wrong, as shown by a random sample of "
        f"{record['sample_size']:,} fields, in which {record['wrong']:,} of the "
        f"{record['checked']:,} accepted were wrong (exact binomial tests in a fixed sequence)."
    ]
    if record["unjudged"]:
        sentences.append(
            f"This is of legible fields: {record['unjudged']:,} sampled could not be judged."
        )
    if record["unlisted"]:
        sentences.append(
            f"The same threshold decides {record['unlisted']:,} more, which are not covered."
        )
    if record["attempt"] > 1:
        sentences.append(f"It was attempt {record['attempt']} on these readings.")
    return " ".join(sentences)


def _share(share: float) -> str:
    return f"{100 * share:.6g}%"

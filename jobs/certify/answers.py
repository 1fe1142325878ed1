"""What people have said of a sample's fields on the review page."""

from tallyhand.jobs.results import (
    Corrections,
    Key,
    ResultFolder,
    certificate_records,
    doubt_of,
    says_the_same,
)


def open_questions(folder: ResultFolder, corrections: Corrections) -> dict | None:
    """The size of the `sample` that waits for answers, and the keys that are `left` of it."""
    record = next(certificate_records(folder), None)
    if record is None or record["outcome"] != "waiting":
        return None
    left = [Key.of(field) for field in record["sample"] if confirmed(field, corrections) is None]
    return {"sample": len(record["sample"]), "left": left}


def confirmed(field: dict, corrections: Corrections) -> bool | None:
    """Whether a reviewer found the sampled reading right. None where nobody has seen this ink."""
    answer = corrections.get(Key.of(field))
    if answer is None or doubt_of(answer, field, field["source_digest"]):
        return None
    # Hands do not tell a point from a comma.
    answer, read = (each | {"text": each["text"].replace(",", ".")} for each in (answer, field))
    return says_the_same(answer, read)

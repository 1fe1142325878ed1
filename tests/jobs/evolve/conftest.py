import cv2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zarr
from sklearn.datasets import load_digits

from tallyhand.jobs.evolve import evolve_templates


@pytest.fixture(scope="session")
def rows():
    """1,797 real digits, dark on light."""
    data = load_digits()
    large = [cv2.resize(np.pad(image, 1), (40, 40)) for image in data.images]
    images = [cv2.imencode(".png", np.uint8(255 - 15 * image))[1].tobytes() for image in large]
    return [
        {"id": f"digit-{number}", "image": image, "digits": str(label), "split": "train"}
        for number, (image, label) in enumerate(zip(images, data.target, strict=True))
    ]


@pytest.fixture(scope="session")
def write_table(tmp_path_factory):
    def write(rows):
        path = tmp_path_factory.mktemp("table") / "digits.parquet"
        pq.write_table(pa.Table.from_pylist(rows), path)
        return path

    return write


@pytest.fixture(scope="session")
def table(rows, write_table):
    return write_table(rows)


@pytest.fixture(scope="session")
def small_table(rows, write_table):
    return write_table(rows[:150])


@pytest.fixture(scope="session")
def settings():
    return {"per_class": 4, "generations": 12, "seed": 5}


@pytest.fixture(scope="session")
def unbroken(table, settings, tmp_path_factory):
    """The store of a run in this process, which every other way of running must equal."""
    out = tmp_path_factory.mktemp("unbroken") / "store.zarr"
    evolve_templates(table, out, workers=0, **settings)
    return out


@pytest.fixture(scope="session")
def assert_same_store():
    def check(one, other):
        one, other = (zarr.open_group(str(path), mode="r") for path in (one, other))
        for name in ("templates", "fitness", "history", "validation_accuracy"):
            assert np.isfinite(one[name][:]).all()
            np.testing.assert_array_equal(one[name][:], other[name][:])
        assert one.attrs["calibration"] == other.attrs["calibration"]

    return check

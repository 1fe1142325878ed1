import shutil
from functools import partial

import numpy as np
import pytest
import zarr
from distributed import get_task_stream

from tallyhand.jobs.evolve import evolve_templates, scoring
from tallyhand.jobs.evolve.store import Store
from tallyhand.kernels.templates import (
    RIVAL_WEIGHT,
    margin_values,
    order_by_style,
    set_fitness,
    similarities,
    template_features,
)

evolve = partial(evolve_templates, per_class=5, generations=3, progress=False)


@pytest.fixture(scope="module")
def on_islands(small_table, tmp_path_factory):
    out = tmp_path_factory.mktemp("islands") / "store.zarr"
    evolve(small_table, out, islands=2, workers=0)
    return out


def test_the_fitness_is_that_of_all_islands_together_and_never_falls(on_islands):
    store = zarr.open_group(on_islands, mode="r")
    fitness = store["fitness"][:]
    assert (np.diff(fitness) >= 0).all() and (fitness[:, -1] > fitness[:, 0]).all()
    assert (store["history"][:, 0] != store["templates"][:]).any(axis=(2, 3)).mean() > 0.8
    counted = np.isfinite(bars := store["work/bars"][7])
    weights = np.repeat(np.float32([1, RIVAL_WEIGHT]), counted.sum() // 2)
    digits = store["work/scored"][7][counted].astype(np.float32)
    phi = similarities(template_features(store["templates"][7]), digits)
    plainly = set_fitness(margin_values(phi, bars[counted], weights), weights)
    assert fitness[7, -1] == pytest.approx(plainly, rel=1e-5)


def test_a_cluster_a_stop_and_lost_work_give_the_same_arrays(
    small_table, on_islands, client, assert_same_store, tmp_path
):
    evolve(small_table, out := tmp_path / "out", islands=2, generations=1, workers=0)
    shutil.rmtree(out / "work")
    kept = client.run(lambda: len(scoring._kept))  # by other tests' killed runs
    with get_task_stream(client) as stream:
        evolve(small_table, out, client=client)
    assert sum(task["key"].startswith("evolve_island-1") for task in stream.data) == 20
    assert_same_store(out, on_islands)
    assert client.run(lambda: len(scoring._kept)) == kept


def test_features_are_read_once_however_many_generations(small_table, tmp_path, monkeypatch):
    reads, read = [], Store.read
    monkeypatch.setattr(Store, "read", lambda *call: reads.append(call[1]) or read(*call))
    options = {"fitness": "thesis", "islands": 2, "generations": 2, "workers": 0}
    fitness = evolve(small_table, tmp_path / "s", **options).fitness
    assert reads.count("work/scored") == 10
    assert (np.diff(fitness) >= 0).all() and (np.diff(fitness) > 0).any()


def test_a_store_from_before_islands_goes_on(
    table, settings, unbroken, assert_same_store, tmp_path
):
    store = zarr.open_group(out := shutil.copytree(unbroken, tmp_path / "out"))
    store.attrs["settings"] = {k: v for k, v in store.attrs["settings"].items() if k != "islands"}
    del store["work/likeness"], store["work/covers"]
    store["fitness"][:, -1] = store["history"][:, -1] = np.nan
    evolve_templates(table, out, workers=0, **settings)
    assert_same_store(out, unbroken)


def test_styles_are_kept_together():
    rng = np.random.default_rng(0)
    styles = rng.permutation(np.repeat(range(3), 20))
    digits = rng.normal(size=(60, 634)) + 5.0 * styles[:, None]
    order = order_by_style(digits, [0, 20, 40, 60])
    assert sorted(order) == list(range(60)) and not styles[order].reshape(3, 20).std(axis=1).any()

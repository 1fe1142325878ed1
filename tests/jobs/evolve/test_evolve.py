import pickle
import shutil
from functools import partial

import cv2
import fsspec
import numpy as np
import pytest
import zarr
from PIL import Image

from tallyhand.jobs.evolve import evolve_templates
from tallyhand.jobs.evolve.digits import load_digits, split_digits
from tallyhand.jobs.evolve.evolution import store_of
from tallyhand.jobs.evolve.plan import plan
from tallyhand.jobs.evolve.steps import Agenda
from tallyhand.jobs.evolve.store import Settings
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.readers import build_reader, load_model

quick = partial(evolve_templates, per_class=3, generations=2, workers=0)


def test_store_holds_the_promised_arrays_and_pictures(unbroken):
    store = zarr.open_group(unbroken, mode="r")
    assert store.attrs["version"] == 1
    assert store["templates"].shape == (10, 4, 11, 11)
    fitness, accuracy = store["fitness"][:], store["validation_accuracy"][:]
    assert fitness.shape == (10, 13)
    assert (np.diff(fitness) >= 0).all() and (fitness[:, -1] > fitness[:, 0]).all()
    assert accuracy[-1] > max(accuracy[0], 0.88)
    for name in ("templates.png", "progress.png"):
        assert np.asarray(Image.open(unbroken / "pictures" / name).convert("L")).std() > 10


def test_a_users_store_is_a_model(unbroken, rows):
    reader = build_reader(load_model("templates", unbroken))
    readings = reader.read([decode_image(row["image"]) for row in rows[:300]])
    best = [(r.candidates[0], row) for r, row in zip(readings, rows, strict=False) if r.candidates]
    right = np.mean([candidate.text == row["digits"] for candidate, row in best])
    assert len(best) > 290 and right > 0.88
    assert np.mean([candidate.confidence for candidate, _ in best]) == pytest.approx(
        right, abs=0.08
    )


def test_more_generations_extend_a_store_on_a_callers_client(
    table, settings, unbroken, client, assert_same_store, tmp_path
):
    out = tmp_path / "out"
    short = evolve_templates(table, out, client=client, **settings | {"generations": 0})
    assert short.fitness.shape == (10, 1)
    first = (out / "history/c/0/0/0/0").stat().st_mtime_ns
    evolve_templates(table, out, client=client, **settings)
    assert (out / "history/c/0/0/0/0").stat().st_mtime_ns == first
    assert_same_store(out, unbroken)
    assert client.status == "running"


def test_work_arrays_are_rebuilt_when_deleted(small_table, assert_same_store, tmp_path):
    quick(small_table, tmp_path / "whole", generations=3)
    quick(small_table, tmp_path / "out", generations=1)
    shutil.rmtree(tmp_path / "out/work")
    load_model("templates", tmp_path / "out")
    quick(small_table, tmp_path / "out", generations=3)
    assert_same_store(tmp_path / "out", tmp_path / "whole")


def test_a_stalled_class_holds_no_other_back(table, settings, unbroken, tmp_path):
    out = shutil.copytree(unbroken, tmp_path / "out")
    zarr.open_array(out / "fitness")[:, 1:] = np.nan
    split = split_digits(load_digits([table]), [], settings["per_class"], settings["seed"])
    store = store_of(str(out), Settings(fitness="margin", **settings), split)
    agenda, ended = Agenda(plan(store, split)), set()
    for step in agenda.start(threads=2):
        # Neither digits nor templates travel with a task.
        assert len(pickle.dumps(step.graph)) < 2000
        if step.key != ("generation", 3, 1):
            agenda.finish(step)
            ended.add(step.key)
    assert {label for _, label, generation in ended if generation == 12} == set(range(10)) - {3}


def test_the_thesis_fitness_never_falls(table, tmp_path):
    fitness = quick(table, tmp_path / "out", fitness="thesis", generations=6).fitness
    steps = np.diff(fitness)
    assert (steps >= 0).all() and (steps > 0).any()
    # The sum of a similarity below one over each class's digits.
    assert (fitness > 100).all() and (fitness < 165).all()


def test_seed_matters_but_row_order_and_test_rows_do_not(rows, small_table, write_table, tmp_path):
    expected = quick(small_table, tmp_path / "a").templates
    other = write_table([*rows[149::-1], rows[200] | {"split": "test"}])
    np.testing.assert_array_equal(quick(other, tmp_path / "b").templates, expected)
    assert not np.array_equal(quick(small_table, tmp_path / "c", seed=1).templates, expected)


def test_light_ink_in_a_folder_gives_the_same_templates(rows, write_table, tmp_path):
    # With one image a class, nothing depends on the order that the files' content gives.
    for row in rows[:10]:
        cv2.imwrite(str(tmp_path / f"{row['id']}.png"), 255 - decode_image(row["image"]))
    lines = [f"{row['id']}.png,{row['digits']}" for row in rows[:10]]
    (tmp_path / "labels.csv").write_text("\n".join(["file,label", *lines]))
    light = quick(tmp_path, tmp_path / "light", per_class=1)
    dark = quick(write_table(rows[:10]), tmp_path / "dark", per_class=1)
    np.testing.assert_array_equal(light.templates, dark.templates)
    # No digit was left to calibrate on.
    reader = build_reader(load_model("templates", tmp_path / "light"))
    best = reader.read([decode_image(rows[0]["image"])])[0].candidates[0]
    assert best.text == "0" and best.confidence < 0.6


def test_a_store_at_a_url(small_table, assert_same_store, tmp_path):
    url = f"memory://{tmp_path.name}/store.zarr"
    quick(small_table, url, generations=1)
    quick(small_table, url)
    quick(small_table, f"file://{tmp_path}/local")
    assert_same_store(url, tmp_path / "local")
    assert load_model("templates", url).id == load_model("templates", tmp_path / "local").id
    assert fsspec.filesystem("memory").exists(f"{url}/pictures/progress.png")


def test_blank_images_are_left_out_and_named(rows, write_table, tmp_path, capsys):
    blank = cv2.imencode(".png", np.full((20, 20), 250, np.uint8))[1].tobytes()
    table = write_table([*rows[:150], rows[150] | {"image": blank}])
    assert np.isfinite(quick(table, tmp_path / "out").templates).all()
    output = capsys.readouterr()
    assert "left out 1 with no ink, such as 'digit-150'" in output.err
    assert "0:2 1:2 2:2" in output.err and not output.out


def test_validation_keeps_writers_apart(rows, write_table):
    grouped = [row | {"group": f"writer {number // 60}"} for number, row in enumerate(rows)]
    split = split_digits(load_digits([write_table(grouped)]), [], 4, 0)
    assert len(split.validation) == pytest.approx(180, abs=5)
    assert len({row.group for row in split.validation}) <= 5
    assert not {row.id for row in split.validation} & {r.id for one in split.training for r in one}

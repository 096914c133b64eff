import json
import math

import numpy as np
import pytest
from scipy.special import ndtr

import dprime
from dprime.cli import main
from dprime.golden.channels import mod2_llr
from dprime.golden.theory.floors.channel import CellChannel
from dprime.golden.theory.floors.mixture import Group, Mixture
from dprime.sim.results import read_predictions
from dprime.sim.results.predictions import read_curves


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_words_error_is_that_of_sampling_and_of_the_nearest_neighbours():
    llrs = mod2_llr(np.random.default_rng(0).normal(0, 0.33, (200_000, 3)), 0.33)
    assert CellChannel(0.33, 256, 8).word_error(3) == pytest.approx((llrs.sum(axis=1) < 0).mean(), rel=0.04)
    assert CellChannel(0.1, 512, 8).word_error(4) == pytest.approx(2**4 * ndtr(-10), rel=0.02, abs=0)


def test_weights_undo_the_mixture():
    """Overlapping sets, one of them its own shift; the event's true chance is known."""
    channel, rng = CellChannel(0.25, 64, 12), np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(3 * 28)).reshape(3, 7, 4)
    sets = np.zeros((1, 0), np.int32), np.int32([[0, 2], [0, 5]]), np.int32([[0, 5, 9]])
    groups = map(Group, sets, (np.ones(1), np.array([0.3, 0.7]), np.ones(1)), shares)
    mixture = Mixture(channel, 4, list(groups))
    cells = mixture.draw(60_000, rng).cells
    weights = mixture.weigh(cells)[0]
    flipped = channel.mass[32:].sum()
    assert weights.mean() == pytest.approx(1, rel=0.03)
    assert (weights * (cells[:, [1, 6]] >= 32).all(axis=1)).mean() == pytest.approx(flipped**2, rel=0.1)


@pytest.mark.parametrize("decoder", ["fixed", "spa-layered"])
def test_each_level_agrees_with_counting(decoder):
    lattice = dprime.load("qc-small")
    (counted,) = dprime.simulate(lattice, 2.2, decoder, max_errors=10**6, max_frames=200_000, jobs=1)
    (predicted,) = dprime.predict_floor(lattice, 2.2, decoder, effort=0.3)
    for errors, estimate in zip(counted.by_level("wrong_alone"), predicted.estimates, strict=False):
        spread = math.hypot(math.sqrt(estimate.wer / counted.frames), estimate.standard_error)
        assert abs(errors / counted.frames - estimate.wer) < 3 * spread


def test_the_floor_of_qc_2304_is_the_counted_one(qc2304):
    """`spa` made 111 errors at level 1 in 2.4e7 frames, most of them words of weight 4."""
    (predicted,) = dprime.predict_floor(qc2304, 1.9, "spa", effort=0.2)
    assert predicted.wer_by_level[1] == pytest.approx(111 / 2.4e7, rel=0.35)
    assert next(iter(predicted.estimates[1].endings)) == (4, 0)
    assert predicted.wer_by_level[2] == pytest.approx(2 * 2304 * ndtr(-2 / qc2304.sigma(1.9)), rel=1e-3)


def test_a_repetition_code_fails_as_its_one_word_does():
    """Sum-product is exact on a tree, far below what counting could show."""
    lattice = dprime.Lattice([np.eye(4, 5, dtype=int) + np.eye(4, 5, 1, dtype=int)])
    (predicted,) = dprime.predict_floor(lattice, 9.5, "spa")
    assert predicted.estimates[0].union_bound < 1e-12
    assert predicted.wer_by_level[0] == pytest.approx(predicted.estimates[0].union_bound, rel=0.3, abs=0)


@pytest.mark.parametrize("name", ["floor.json", "floor.csv"])
def test_predictions_are_stored_and_drawn_beside_counts(name, capsys, tmp_path):
    assert main(f"floor qc-small --vnr 5,4 --decoder fixed --effort 0.02 --json -o {name}".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    stored = [(each.vnr_db, each.wer, list(each.interval)) for each in read_predictions(name)]
    assert stored == [(each["vnr_db"], each["wer"], each["wer_interval"]) for each in printed]
    assert printed[0]["vnr_db"] == 5 and printed[0]["wer"] < printed[1]["wer"] < 1e-4

    assert main("wer qc-small --vnr 2 --max-errors 5 -o wer.csv".split()) == 0
    assert main(f"plot {name} wer.csv --levels -o both.svg".split()) == 0
    assert "fixed, predicted" in (tmp_path / "both.svg").read_text()
    counts = (tmp_path / "wer.csv").read_text()
    assert main("floor qc-small --vnr 4 -o wer.csv".split()) == 2
    assert (tmp_path / "wer.csv").read_text() == counts


RECORD = {
    "format": 1, "key": "p0", "name": "two\nlines", "decoder": "fixed", "n": 256, "log2_volume": 160, "vnr_db": 4.5,
    "wer": 1.5e-6, "wer_interval": [1e-6, 2.5e-6], "wer_by_level": [1.5e-6, 0],
}  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"levels": ["long"] * 20_000} | RECORD]),
        ";".join(RECORD) + '\r\n1;p0;"two\nlines";fixed;256;160;4,5;1,5E-06;1,0e-06 2,5e-06;1,5e-06 0\r\n',
    ],
    ids=["reordered", "spreadsheet"],
)
def test_predictions_open_as_other_programs_save_them(text, tmp_path):
    (tmp_path / "saved").write_bytes(text.encode())
    (found,) = read_curves(tmp_path / "saved")
    assert (found.name, found.vnr_db, found.wer, found.interval) == (
        "two\nlines",
        4.5,
        1.5e-6,
        (1e-6, 2.5e-6),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(RECORD | {"name": None}), "name must be a text"),
        ("// mine\n" + json.dumps(RECORD, indent=1), "neither plain JSON nor a table"),
    ],
)
def test_damaged_predictions_are_refused(text, cause, tmp_path):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(dprime.DprimeError, match=cause):
        read_curves(tmp_path / "saved")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("lda-1000 --vnr 2", "Construction D′"),
        ("qc-small --vnr 40", "between -3 and 15"),
        ("qc-small --vnr 4 --decoder spa,best", "unknown decoder"),
        ("qc-small --vnr 4 --effort 1e9", "effort"),
    ],
)
def test_bad_input_gets_one_line(command, cause, capsys):
    assert main(["floor", *command.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.legend import Legend

import dprime
from dprime.cli import main
from dprime.golden.formats.frame_files import read_array


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        status = main([*command.split(), "--json"])
        out, run.err = capsys.readouterr()
        return json.loads(out) if status == 0 else status

    return run


def test_wer_then_plot(run, tmp_path):
    points = run("wer qc-small --vnr 1.8:2.6:0.4 --decoder spa,fixed --max-errors 30 -o wer.csv")
    assert [(each["decoder"], each["vnr_db"], each["errors"]) for each in points] == [
        (decoder, vnr, 30) for decoder in ("spa", "fixed") for vnr in (1.8, 2.2, 2.6)
    ]
    assert all(each["wer"] == 30 / each["frames"] and sum(each["errors_by_level"]) == 30 for each in points)
    assert abs(points[-1]["loss"][0]["db"]) < 0.2
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        drawn = run(f"plot wer.csv wer.csv --levels --title $^{{ -o {name}")
        assert [each["frames"] for each in drawn] == [each["frames"] for each in points]
        assert (tmp_path / name).read_bytes().startswith(start)


def test_the_plot_shows_the_bounds_that_are_in_view(qc2304):
    lattice = dprime.Lattice([qc2304.levels[0].matrix], z=96)
    results = dprime.simulate(lattice, [2, 3, 9], "fixed", max_errors=20, max_frames=500)
    figure = dprime.plot_results(results, levels=True)
    (axes,), (legend,) = figure.axes, figure.findobj(Legend)
    assert [text.get_text() for text in legend.get_texts()] == [
        "fixed", "fixed: uncoded level alone", "Sphere bound, n = 2304", "Uncoded level's floor",
    ]  # fmt: skip
    assert [text.get_text() for text in axes.texts] == ["Poltyrev limit"]


def test_the_legend_moves_out_only_when_it_would_hide_a_curve():
    results = dprime.simulate(dprime.load("qc-small"), [1, 2, 3], "fixed", max_errors=20, jobs=1)
    assert dprime.plot_results(results, bounds=False).axes[0].get_legend()
    figure = dprime.plot_results(results, bounds=False, labels=["\n".join(["a very wide label " * 5] * 15)])
    assert figure.legends and not figure.axes[0].get_legend()


def test_a_killed_run_resumes_to_the_same_counts(run, tmp_path):
    command, path = "wer qc-small --vnr 3 --decoder fixed --max-errors 1e6 --jobs 1", tmp_path / "wer.csv"
    endless = [sys.executable, "-m", "dprime", *command.split(), "--max-frames", "1e12", "-o", path]
    with subprocess.Popen(endless, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and (not path.exists() or path.read_text().count("\n") < 4):
            time.sleep(0.02)
        process.kill()
    command += f" --max-frames {dprime.read_results(path)[0].frames + 5000}"
    (resumed,), (fresh,) = run(f"{command} -o wer.csv"), run(command)
    assert resumed | {"seconds": 0} == fresh | {"seconds": 0}


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "csv", "txt"])
def test_encode_then_decode(run, suffix):
    lattice, rng = dprime.load("qc-small"), np.random.default_rng(0)
    messages = lattice.random_messages(3, rng)
    np.save("bits.npy", messages)
    assert run(f"encode qc-small bits.npy -o points.{suffix}")["frames"] == 3
    points = read_array(f"points.{suffix}", "points")
    assert lattice.contains(points).all()
    np.save("samples.npy", points + rng.normal(0, 0.2, points.shape))
    summary = run(
        f"decode qc-small samples.npy --sigma 0.2 --decoder fixed -o found.npy --messages back.{suffix}"
    )
    assert summary["converged"] == 3
    assert np.array_equal(np.load("found.npy"), points)
    assert np.array_equal(read_array(f"back.{suffix}", "messages"), messages)


def test_text_frames_may_have_comments_but_no_spreadsheet_errors(tmp_path):
    path = tmp_path / "frames.csv"
    path.write_text("# two frames\r\n1;2.5\r\n3;4\r\n", encoding="utf-16")
    assert read_array(path, "samples").tolist() == [[1, 2.5], [3, 4]]
    path.write_text("#DIV/0!,2\n3,4\n")
    with pytest.raises(dprime.DprimeError, match="line 1"):
        read_array(path, "samples")


def test_decode_reports_saturated_samples(run):
    np.save("samples.npy", np.full(256, 100.0))
    assert (
        run("decode qc-small samples.npy --sigma 0.2 --decoder fixed -o found.npy")["clipped_samples"] == 256
    )
    assert "256 samples lay beyond" in run.err


def test_bpsk_takes_a_level_or_a_matrix_file(run):
    run("export qc-small --format alist -o out")
    rates = [
        run(f"wer {code} --ebn0 1.5 --decoder spa,fixed --max-errors 200")
        for code in ("qc-small", "out/H0.alist")
    ]
    assert rates[0][0]["ebn0_db"] == 1.5
    assert [each["wer"] for each in rates[0]] == pytest.approx([each["wer"] for each in rates[1]], rel=0.3)
    assert rates[0][0]["wer"] == pytest.approx(rates[0][1]["wer"], rel=0.4)


def test_tune_trades_hardware_for_loss_and_warns_of_the_trap(run):
    candidates = run(
        "tune qc-small --bits 2,5,5/5/5 --rule offset --wer 0.05 --max-errors 40 --max-loss 0.3 -o tuned.json"
    )
    assert "saturation trap" in run.err
    smallest, (chosen,) = candidates[0], [each for each in candidates if each["chosen"]]
    assert smallest["cost"] < chosen["cost"] == chosen["luts"] + 400 * chosen["block_rams"]
    assert smallest["loss_db"] > 0.3 > chosen["loss_db"]
    assert dprime.FixedConfig.load("tuned.json") == dprime.FixedConfig.from_content(chosen["config"])
    (tuned,), (usual,) = (
        run("wer qc-small --vnr 2 --config tuned.json"),
        run("wer qc-small --vnr 2 --decoder fixed"),
    )
    assert tuned["decoder"] == "fixed"
    assert tuned["key"] != usual["key"]


def test_tune_tries_the_word_lengths_that_it_starts_from(run):
    level = dprime.LevelConfig(llr_step=0.5, message_bits=7, posterior_bits=11)
    dprime.FixedConfig(sigma=0.3, levels=[level, level]).save("long.json")
    candidates = run(
        "tune qc-small --bpsk --config long.json --rule offset --wer 0.1 --max-errors 10 --max-loss 1"
    )
    assert 11 in [each["config"]["levels"][0]["posterior_bits"] for each in candidates]


def test_tune_takes_a_binary_code_and_tries_both_rules(run):
    candidates = run("tune qc-small --bpsk --bits 5/6/8 --wer 0.1 --max-errors 20 --max-loss 1 -o tuned.json")
    assert all(len(each["level_loss_db"]) == 1 and abs(each["rule_loss_db"]) < 0.5 for each in candidates)
    assert run("wer qc-small --ebn0 2.5 --config tuned.json --max-errors 20")[0]["wer"] < 0.2


@pytest.mark.parametrize("axis", ["vnr", "ebn0"])
def test_the_rule_reaches_both_min_sums_and_a_target_is_found_for_each(run, axis):
    command = (
        f"wer qc-small --target 0.1 --{axis} --decoder spa-layered,min-sum,fixed --iterations 20 --rule "
    )
    offset, adjusted = run(command + "offset"), run(command + "adjusted")
    assert [each["decoder"] for each in adjusted] == ["spa-layered", "min-sum-adjusted", "fixed"]
    assert offset[2]["points"][0]["key"] != adjusted[2]["points"][0]["key"]
    low, high = adjusted[2][f"{axis}_db_interval"]
    assert low < adjusted[0][f"{axis}_db"] + 0.05 and high < low + 0.4
    assert adjusted[2]["loss"][0]["rule_db"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("wer qc-small --vnr 2:1:0.1", "FIRST:LAST:STEP"),
        ("wer qc-small --vnr 0:1:1e-9", "FIRST:LAST:STEP"),
        ("wer qc-small --vnr nan", "finite"),
        ("wer qc-small --vnr 500 -o x.csv", "between -100 and 100"),
        ("wer qc-small --vnr 1 --decoder spa,bp -o x.csv", "unknown decoder 'bp'"),
        ("wer qc-small --vnr 1 --max-frames 0 -o x.csv", "max_frames"),
        ("wer qc-small --vnr 1 --jobs 0 -o x.csv", "jobs"),
        ("wer qc-small --vnr 1 --level 2", "level"),
        ("wer qc-small", "--target"),
        ("wer qc-small --target 2 -o x.csv", "error rate"),
        ("wer qc-small --target 0.1 --vnr 1,2", "one noise level"),
        ("wer qc-small --vnr 1 --decoder spa --rule adjusted", "--rule is for"),
        ("wer lda-1000 --vnr 1 --rule adjusted", "Construction D′"),
        ("wer qc-small --snr 1", "--shaping"),
        ("wer qc-small --vnr 1,2 --save-failures x.npz", "single --vnr"),
        ("wer qc-small --vnr 1 --save-failures .", "not a regular file"),
        ("plot missing.csv -o x.png", "cannot read"),
        ("plot zeros.npy -o x.png", "not a results file"),
        ("encode qc-small zeros.npy -o x.npy", "shape"),
        ("decode qc-small zeros.npy --sigma -1 -o x.npy", "sigma"),
        ("decode qc-small zeros.npy --sigma 1 -o x.npy --messages .", "not a regular file"),
        ("decode qc-small cut.npy --sigma 1 -o x.npy", "cannot read"),
        ("tune qc-small --bits 5/5 -o x.json", "5/5/7"),
        ("tune qc-small --bits 1 -o x.json", "channel_bits"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(run, tmp_path, command, message):
    np.save("zeros.npy", np.zeros((2, 256)))
    (tmp_path / "cut.npy").write_bytes((tmp_path / "zeros.npy").read_bytes()[:200])
    assert run(command) == 2
    assert message in run.err
    assert run.err.count("\n") == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cut.npy", "zeros.npy"]

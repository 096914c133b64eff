import json

from dprime.cli import main


def test_a_small_core_is_routed_and_reported(tmp_path, capsys):
    command = [
        "build",
        "qc-small",
        "--core",
        "syndrome",
        "--device",
        "LFE5U-25F",
        "-o",
        str(tmp_path),
        "--json",
    ]
    assert main(command) == 0
    report = json.loads(capsys.readouterr().out)
    log = (tmp_path / "nextpnr-ecp5.log").read_text()
    assert report["fmax_mhz"] == round(float(log.rsplit("'clk': ", 1)[1].split()[0]), 1) > 100
    assert 50 < report["luts"] < 1000
    assert report["block_rams"] > 0
    assert main(command) == 0
    again = capsys.readouterr()
    assert "cached" in again.err
    assert json.loads(again.out) == report


def test_an_unknown_device_is_refused(tmp_path, capsys):
    assert main(["build", "qc-small", "--device", "XC7A100T", "-o", str(tmp_path / "out")]) == 2
    assert "LFE5U-85F" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()

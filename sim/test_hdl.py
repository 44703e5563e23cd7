from pathlib import Path

from support import EXAMPLES, ROOT, run_cli

from fir2hdl import hardware
from fir2hdl.verify import junit
from fir2hdl.verify.simulators import find_simulators

SAMPLE = ROOT / "hdl" / "dac_nrz.v"


def test_the_sample_export_is_current(tmp_path, monkeypatch):
    # Its body is simulated and not compared, since another Yosys may number the wires differently.
    header, body = SAMPLE.read_text().split("\n\n", 1)
    monkeypatch.setattr(hardware, "to_verilog", lambda *_: body)
    assert run_cli("verify", EXAMPLES / "dac_nrz.toml", tmp_path).exit_code == 0, "run: make sample"
    assert (tmp_path / "dac_nrz.v").read_text().startswith(header), "run: make sample"


def test_the_dac_wrapper(space, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent))
    sources = [space.work / name for name in ("dac_nrz.v", "dac_output.v")]
    for source in sources:
        source.write_bytes((ROOT / "hdl" / source.name).read_bytes())
    find_simulators()[0].run("dac_output", "dac_output_bench", sources, space.work, space.log("wrapper"))
    assert junit.count_passed(junit.read_results(space.work / "results.xml")) == 1

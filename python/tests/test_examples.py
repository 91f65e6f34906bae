import re
import subprocess
import sys

import pytest
from support import ROOT


def test_the_fer_curve_is_drawn_and_both_channels_agree(tmp_path):
    script = ROOT / "python/examples/fer_curve.py"
    printed = subprocess.check_output([sys.executable, script, "--frames", "300"], cwd=tmp_path)
    _, _, simulated, measured = printed.splitlines()[0].split()
    assert float(simulated) > 0.05
    assert float(measured) == pytest.approx(float(simulated), abs=0.12)
    assert (tmp_path / "fer.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_runs_and_its_assertions_hold():
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert snippets
    exec("".join(snippets), {})

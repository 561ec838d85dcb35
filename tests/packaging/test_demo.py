import re
import subprocess
import sys
from pathlib import Path

from tests.support.processes import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]


def test_the_demo_beats_planning_by_due_date_and_says_where_its_charts_are(tmp_path):
    command = [sys.executable, ROOT / "docs" / "demo.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=PATIENCE_SECONDS)

    assert done.returncode == 0, done.stderr
    savings = re.search(r"auto saves (\S+) weighted hours of lateness and (\S+) h of changeovers", done.stdout)
    assert min(map(float, savings.groups())) > 0
    assert re.findall(r"^    (\w+) ", done.stdout, re.MULTILINE) == ["Extrude", "Cut", "Pack"]
    monday, tuesday = (Path(file).read_text(encoding="utf-8") for file in re.findall(r"Chart: (.*)", done.stdout))
    assert ("RUSH-1" in monday, "RUSH-1" in tuesday, "Heater fault" in tuesday) == (False, True, True)

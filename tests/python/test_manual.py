import re

from support import ROOT, command, in_new_python


def test_the_examples_run_and_print_what_the_manual_says(tmp_path):
    page = (ROOT / "docs/python.md").read_text()
    command("simulate", "block", "-o", tmp_path / "block")
    command("simulate", "block", "--format", "bal", "-o", tmp_path / "bal")
    command("convert", tmp_path / "bal/problem.txt", "-o", tmp_path / "sparse/0", "--to", "colmap")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 5
    printed = in_new_python("import os, sys\nos.chdir(sys.argv[1])\n" + "\n".join(examples), tmp_path)
    assert printed == "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))

import os

from support import gridloop
from support.yard import write_yard


def test_a_name_that_the_locale_cannot_show_is_escaped(tmp_path):
    (folder := tmp_path / "Zürich").mkdir()
    site_path, _ = write_yard(folder)
    done = gridloop("check", site_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "Z\\xfcrich" in done.stdout) == (0, True)

"""Paths that the system refuses."""

import pytest

from gridloop.cli.commands import check, init
from gridloop.config import ConfigError


def test_a_name_that_is_too_long_for_a_file_is_refused():
    with pytest.raises(ConfigError, match="neither a file nor a shipped scenario"):
        check.command("x" * 300)


def test_init_writes_through_no_dangling_link(tmp_path):
    (tmp_path / "site.yaml").symlink_to(tmp_path / "elsewhere.yaml")
    with pytest.raises(ConfigError, match="exists already"):
        init.command("black-start", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["site.yaml"]

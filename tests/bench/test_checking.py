from gridloop.bench.checking import check_file
from support import ROOT


def test_a_feed_whose_file_is_missing_is_warned_of(tmp_path):
    site = ROOT / "config/sites/black-start.yaml"
    assert not check_file(site, [])[2]
    (warning,) = check_file(site, [f"feeds.sun_forecast.file={tmp_path / 'absent.csv'}"])[2]
    assert warning.key == "feeds.sun_forecast"
    assert "absent.csv" in str(warning)

from support.media import TINY_OPTIONS
from zonelight.cli import main


def test_the_demo_goes_through_both_engines_into_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", *TINY_OPTIONS]) == 0
    page = (tmp_path / "zonelight-demo" / "index.html").read_text(encoding="utf-8")
    assert "agreed on every pixel and every duty" in page
    assert 'type="checkbox" checked>' in page
    assert (page.count("<section"), page.count('class="player"')) == (3, 1)

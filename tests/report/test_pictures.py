"""The manual's pictures are those of docs/draw.py."""

import draw


def test_each_picture_is_drawn_by_the_script_and_is_small():
    files = list(draw.PICTURES.iterdir())
    assert {file.name for file in files} == {f"{page}.png" for page in draw.PAGES}
    assert max(file.stat().st_size for file in files) < 60_000


def test_the_script_runs(tmp_path):
    draw.save("km", tmp_path)
    assert (tmp_path / "km.png").read_bytes().startswith(b"\x89PNG")
